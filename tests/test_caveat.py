import copy
import json

from metapop.caveat import Caveat, as_records, causes_of, from_records

NO_AREA = Caveat("2 patches have no area.", "Fill them in.", "rows 3, 4")


def test_a_caveat_is_its_whole_message_in_json():
    assert json.loads(json.dumps(NO_AREA)) == "2 patches have no area: rows 3, 4. Fill them in."


def test_a_reader_gets_each_cause_once_and_no_hint():
    warnings = [NO_AREA, "A plain note.", Caveat("", "Click a patch."), copy.deepcopy(NO_AREA)]
    assert causes_of(warnings) == ["2 patches have no area.", "A plain note."]


def test_saved_warnings_regain_their_parts():
    warnings = [NO_AREA, "Check this. It has no record."]
    texts, records = json.loads(json.dumps([warnings, as_records(warnings)]))
    restored = from_records(texts, records)
    assert restored == warnings
    assert causes_of(restored) == ["2 patches have no area.", "Check this. It has no record."]
