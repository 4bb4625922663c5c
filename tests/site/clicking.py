"""What several tests of the site do in the browser."""


def saved(page, link):
    with page.expect_download() as started:
        link.click()
    return started.value.suggested_filename, started.value.path().read_bytes()
