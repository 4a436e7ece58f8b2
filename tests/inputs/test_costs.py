import pytest
from inputs.samples import COSTS_CSV, SATELLITES, as_tle

from satenv.errors import InputError, InputWarning
from satenv.inputs.costs import load_costs
from satenv.inputs.orbits.loading import load_constellation


@pytest.fixture
def constellation(save):
    return load_constellation(save(SATELLITES))


@pytest.mark.parametrize(
    "text",
    [
        COSTS_CSV,
        COSTS_CSV + "ALPHA 1,70001,1.5\n",
        COSTS_CSV.replace("ALPHA 1", "RENAMED").replace(",42,", ",,"),
        "Costs, by satellite\n\nSatellite;Cost (EUR)\nalpha  1;1,50 €\nbeta [dtc];2,5\n1 gamma;3",
        'NORAD ID,price\n"70,001",$1.50\n00042,2.5\nJ2345,3',
        "satellite\tcost\n70001.0\t1.5\nBETA [DTC]\t2.5\n182345\t3",
        "id,name,cost\n42,ALPHA 1,1.5\n43,BETA [DTC],2.5\n44,1 GAMMA,3",
    ],
)
def test_costs_come_in_the_constellations_order(save, constellation, text):
    assert load_costs(save(text), constellation).tolist() == [1.5, 2.5, 3]


def test_columns_can_be_named(save, constellation):
    path = save("name,Nr,cost,fee\na,70001,9,1\nb,42,9,2\nc,182345,9,3")
    costs = load_costs(path, constellation, columns={"number": "Nr", "cost": "Fee"})
    assert costs.tolist() == [1, 2, 3]


def test_rows_of_satellites_left_out_are_passed_over(save):
    filtered = load_constellation(save(SATELLITES), name_filter="beta")
    assert load_costs(save(COSTS_CSV), filtered).tolist() == [2.5]
    with pytest.warns(InputWarning):
        skipped = load_constellation(save(as_tle(SATELLITES)[:-9]), skip_bad_records=True)
    assert load_costs(save(COSTS_CSV), skipped).tolist() == [1.5, 2.5]


def test_a_shared_name_needs_a_number(save):
    twins = load_constellation(save([s | {"OBJECT_NAME": "UNKNOWN"} for s in SATELLITES[:2]]))
    by_both = save("name,id,cost\nUNKNOWN,42,2\nUNKNOWN,70001,1")
    assert load_costs(by_both, twins).tolist() == [1, 2]
    with pytest.raises(InputError, match="line 2: 2 satellites answer to 'UNKNOWN'"):
        load_costs(save("name,cost\nUNKNOWN,1"), twins)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ALPHA 1,70001", "DELTA,7", r"'DELTA 7' \(line 3\).*no row for 1 satellite: 'ALPHA 1'"),
        ("ALPHA 1,70001", "ALPHA 1,42", "line 3: .*different satellites"),
        (",3\n", ",3\nALPHA 1,70001,9\n", "line 5: .*9, but 1.5 in line 3"),
        ("1.5", "-1", "line 3: .*not negative"),
        ("1.5", "nan", "line 3: .*not a number"),
        ("2.5\nALPHA 1,70001,", "€2.5\nALPHA 1,70001,$", "one currency"),
        (",cost", ",fee", "line 1: no header.*cost_columns"),
        (",cost", ",day cost,night cost", "could each be the cost"),
    ],
)
def test_bad_costs_are_named(save, constellation, old, new, message):
    with pytest.raises(InputError, match=message):
        load_costs(save(COSTS_CSV.replace(old, new)), constellation)
