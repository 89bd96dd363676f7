import corpus
import matplotlib
import pytest

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SBML_DECOMP_DEBUG", "1")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    try:
        return (yield)
    except corpus.AbsentError as error:
        pytest.skip(str(error))
