# This book needs Jupyter Book 1, which `make book` installs. A plain `pip install jupyter-book`
# gives version 2. That is a different program: it does not read this file, cannot load the Sphinx
# extensions below, and exits without an error and without a site.
#
# tools.staging runs the chapters with papermill, and has Sphinx read them from book/executed.
title: chargerisk
author: The chargerisk developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [.venv, node_modules, _build, "**.ipynb_checkpoints"]

execute:
  execute_notebooks: "off"

bibtex_bibfiles: [references.bib]

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath]

# tools.buttons adds the source and Binder buttons, where the repository's address is known.
html:
  use_repository_button: false
  use_issues_button: false

launch_buttons:
  binderhub_url: ""
  colab_url: ""

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx_proof
  local_extensions:
    tools.staging: book
    tools.buttons: book
    tools.definitions: book
    tools.downloads: book
    tools.finding: book
    tools.numbering: book
    tools.offline: book
    tools.sources: book
  config:
    add_module_names: false
    autodoc_member_order: bysource
    autodoc_typehints: none
    bibtex_default_style: plain
    bibtex_reference_style: author_year
    # Only code gets a copy button, and prompts and printed results are not copied.
    copybutton_exclude: ".linenos, .gp, .go, .gt, .gr, .cell-magic"
    copybutton_selector: "div:not(.highlight-text, .highlight-none, .output) > div.highlight > pre"
    # A formula in a docstring is not Python.
    highlight_language: none
    html_context: { default_mode: auto }
    html_css_files: [book.css]
    html_js_files: [dialogs.js, downloads.js, printing.js, searching.js, zoom.js]
    html_static_path: [_static]
    html_show_copyright: false
    html_theme_options:
      # The sidebar has the search box; a second one would add an empty bar to every page.
      navbar_persistent: []
      footer_content_items: []
    html_title: chargerisk
    html_use_index: false
    language: en
    # Or a link to the chapter `choice` could also mean an attribute of that name.
    myst_ref_domains: [std, prf]
    math_eqref_format: Eq. {number}
    mathjax3_config:
      options: { enableMenu: false }
    napoleon_attr_annotations: false
    napoleon_custom_sections: [[Attributes, params_style]]
    napoleon_use_param: false
    napoleon_use_rtype: false
    nb_code_prompt_show: Show code
    nb_code_prompt_hide: Hide code
    nb_output_stderr: error
    nb_render_markdown_format: myst
    # Theorems and tables keep the paper's numbers. tools.numbering numbers figures by chapter.
    numfig_secnum_depth: 0
