from cfrwarehouse.domain.dimensions import describe, sort_dimensions, sort_strata


def test_strata_sort_by_number_then_name_with_unknown_last():
    strata = ["unknown", "west", "10-14", "mixed", "East", "5-9"]
    assert sort_strata("ward", strata) == ("5-9", "10-14", "East", "mixed", "west", "unknown")
    assert sort_strata("ward", ["Area 10", "5-9", "Area 2", "<5"]) == ("<5", "5-9", "Area 2", "Area 10")


def test_mixed_care_comes_after_its_parts():
    strata = ["unknown", "mixed", "residential", "nursing"]
    assert sort_strata("care_type", strata) == ("nursing", "residential", "mixed", "unknown")


def test_a_users_dimensions_follow_the_usual_ones_in_the_order_given():
    given = ["sex", "region", "local_authority", "age_band"]
    assert sort_dimensions(given) == ["age_band", "region", "sex", "local_authority"]


def test_any_column_is_described():
    found = describe("ethnic_origin")
    assert (found.label, found.plural) == ("Ethnic origin", "ethnic origin groups")
