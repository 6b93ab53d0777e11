import pytest


@pytest.fixture(autouse=True, scope="module")
def no_pictures():
    """Drawing takes longer than a small campaign, and has its own tests."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("seaglow.report.page.write_report", lambda layout: layout.report.write(b"report"))
        yield
