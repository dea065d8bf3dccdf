import pytest

from tests.public_data import VARIABLE, Missing, public_data


def test_the_folder_can_be_named_and_may_hold_only_some_sets(tmp_path, monkeypatch):
    (tmp_path / "roads").mkdir()
    monkeypatch.setenv(VARIABLE, str(tmp_path))
    assert public_data("roads") == tmp_path / "roads"
    with pytest.raises(Missing, match="li-lim"):
        public_data("li-lim")


def test_a_misspelt_folder_is_an_error_and_no_reason_to_skip(tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, str(tmp_path / "dta"))
    with pytest.raises(NotADirectoryError, match=VARIABLE):
        public_data("roads")
