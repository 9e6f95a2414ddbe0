"""Surveys without positions or dates, through the window."""

from driving import choose, click, open_file, show, type_in
from PySide6.QtWidgets import QLabel

HISTORIES = "site,s1,s2,s3\n" + "".join(
    f"p{n},{n % 2},{n // 2 % 2},{n // 4 % 2}\n" for n in range(12)
)


def dialog_for(window, folder, text=HISTORIES, name="a.csv"):
    (folder / name).write_text(text, "utf-8")
    return open_file(window, folder / name)


def test_dates_or_an_interval_are_typed_in_the_dialog(window, tmp_path):
    dialog = dialog_for(window, tmp_path)
    assert not dialog.draft.reading.data.clock.in_years
    type_in(window, dialog.form, "surveys.interval", "0.25")
    assert dialog.draft.reading.data.clock.step == 0.25
    type_in(window, dialog.form, "surveys.dates", "2001-01-01, 2001-07-02")
    assert not dialog.ok.isEnabled() and "3 surveys and 2 dates" in dialog.draft.error.problem
    type_in(window, dialog.form, "surveys.dates", "2001-01-01, 2001-07-02, 2002-01-01")
    click(window, dialog.ok)
    page = show(window, "Data")
    assert "Jan 2001 to Jan 2002" in page.covariates.text() and "6 months" in page.covariates.text()
    assert page.viewer.shown and "x" not in page.table.patches.columns


def test_new_histories_do_not_inherit_the_last_ones_patches(window, tmp_path):
    click(window, dialog_for(window, tmp_path).ok)
    click(window, dialog_for(window, tmp_path, "site,2001,2002\np1,1,0\nq,0,1\n", "b.csv").ok)
    assert window.document.project.data.landscape.ids == ("p1", "q")


def test_patches_without_positions_take_a_landscape_model_and_decline_a_map(window, tmp_path):
    click(window, dialog_for(window, tmp_path).ok)
    choose(window, show(window, "Forecast").form, "model.family", "spatial")
    assert window.document.error is None and window.document.get("model.mainland") > 0
    viewer = show(window, "Data", "patches").viewer
    assert viewer.shown is None and "no positions" in viewer.notice.findChild(QLabel).text()


def test_numbered_patches_of_another_study_are_not_laid_on_the_open_map(window, tmp_path):
    mapped = "x_km,y_km,area_ha\n0,0,1\n1,0,2\n0,1,3\n"
    click(window, dialog_for(window, tmp_path, mapped).ok)
    dialog = dialog_for(window, tmp_path, "id,depth,2001,2002\n1,5,1,0\n2,7,0,1\n", "b.csv")
    assert dialog.draft.reading.data.landscape.placeless
    dialog = dialog_for(window, tmp_path, "id,2001,2002\n1,1,0\n2,0,1\n", "c.csv")
    assert dialog.draft.reading.data.landscape.mapped
    click(window, dialog.remedies["patches.file", "They are of other patches"])
    click(window, dialog.ok)
    assert window.document.project.data.landscape.ids == ("1", "2")
