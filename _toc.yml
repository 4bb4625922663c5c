# Paths are relative to book/.
format: jb-book
root: index
parts:
  - caption: The paper
    numbered: 1
    chapters:
      - file: paper/introduction
      - file: paper/service-levels
      - file: paper/deadlines
      - file: paper/capacity
      - file: paper/choice
      - file: paper/bounds
      - file: paper/monte-carlo
      - file: paper/pricing
      - file: paper/conclusion
      - file: paper/appendix
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: beyond/checking
      - file: beyond/exact-law
      - file: beyond/safe-bound
      - file: beyond/real-sites
      - file: beyond/real-data
      - file: beyond/choosing-prices
      - file: beyond/impatience
      - file: beyond/sharing-power
      - file: beyond/prices-or-control
      - file: beyond/stated-inputs
      - file: beyond/queues
      - file: beyond/going-elsewhere
      - file: beyond/what-to-build
      - file: beyond/kinds-of-charger
      - file: beyond/cheap-hours
      - file: beyond/explorer
  - caption: To look up
    chapters:
      - file: paper/glossary
      - file: paper/map
      - file: paper/references
  - caption: Guide
    chapters:
      - file: guide/tutorial
      - file: guide/your-log
      - file: guide/rerun
      - file: guide/figures
      - file: guide/how-to
      - file: guide/scenario-file
      - file: guide/commands
      - file: guide/api
      - file: guide/limits
      - file: guide/speed
      - file: guide/architecture
      - file: guide/built-with
