import gzip
import io
import math

import openpyxl
import pytest

PLAIN = "id,x,y\n1,0,0\n2,30.5,-4\n3,55,12.25\n"
POSITIONS = {"1": (0, 0, 0), "2": (30.5, -4, 0), "3": (55, 12.25, 0)}
SPACED = "1 0 0\n2 30.5 -4\n3 55 12.25\n"
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
OPTIONS = {"sink": "1", "range": 40}


def positions(network):
    return {node.id: node.position_m for node in network.nodes}


SAME_TABLE = {
    "plain": PLAIN,
    "tabs": PLAIN.replace(",", "\t"),
    "spaces after commas": PLAIN.replace(",", ", "),
    "semicolons": GERMAN,
    "declared separator": "sep=;\n" + GERMAN,
    "quoted decimal commas": 'id,x,y\n1,0,0\n2,"30,5",-4\n3,55,"12,25"\n',
    "no header": SPACED,
    "no header, decimal commas": SPACED.replace(".", ","),
    "no ids": "0 0\n30.5 -4\n55 12.25",
    "no ids, with height": "0 0 0\n30.5 -4 0\n55 12.25 0",
    "header with another separator": "X Y\r\n0,0\r\n30.5,-4\r\n55,12.25",
    "commented header": "# made today\n# y x\n0 0\n-4 30.5\n12.25 55 # far\n",
    "titles": "Survey of x and y,,\n,,\nMay 2024\n" + PLAIN + ",,\n\nTotal,85.5,8.25\n",
    "title without header": "Site survey 2024\n" + SPACED,
    "title with two numbers": "3 motes on floor 2\n" + SPACED,
    "node count first": "3\n" + SPACED,
    "aligning tabs": "1\t0\t\t0\n2\t30.5\t-4\n3\t55\t\t12.25\n",
    "other names": 'Note,Pos Y,Node ID,x_m\n"a,\nb",0,1,0\n,-4,2,30.5\nc,12.25,3,55\n',
    "units": "id x (cm) y [cm]\n1 0 0\n2 3050 -400\n3 5500 1225\n",
    "row numbers from R": '"x" "y"\n"1" 0 0\n"2" 30.5 -4\n"3" 55 12.25\n',
    "two exports joined": PLAIN + PLAIN,
    "markdown": "|id|x|y|\n|---|---|---|\n|1|0|0|\n|2|30.5|-4|\n|3|55|12.25|\n",
    "old line ends": PLAIN.replace("\n", "\r"),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-be"),
    "gzip": gzip.compress(PLAIN.encode(), mtime=0),
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_every_way_of_saving_a_table_gives_the_same_nodes(read, form):
    assert positions(read(SAME_TABLE[form], **OPTIONS)) == POSITIONS


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (PLAIN + "2,31,-4\n", ["line 5", "line 3", "different position"]),
        (PLAIN + "4,nan,1\n", ["line 5", "finite"]),
        (PLAIN + "4,,1\n", ["line 5", "x is missing"]),
        (PLAIN + "4,1,5,2,5\n", ["line 5", "5 cells"]),
        (PLAIN + '"4,1,2\n5,1,2\n', ["line 5", "quote"]),
        (SPACED + "4 7\n", ["line 4", "2 cells"]),
        ("a 1O 0\n" + SPACED, ["line 1", "'O'"]),
        ("1.5 2.5 0.1 900\n7.5 3.5 0.2 800\n", ["4 unnamed columns", "--columns"]),
        ("1 48.137 11.575\n2 48.138 11.576\n", ["degrees", "--columns"]),
        ("Knoten,Ost,Nord\n1,0,0\n2,5,5\n", ["Knoten", "--columns"]),
        ("id;x;y\n1;0;0\n2;1,234;5\n", ["'1,234' at line 3", "--decimal"]),
        ("id;x;y\n1;0.5;0\n2;1,5;5\n", ["mixes", "line 2", "line 3"]),
        ("id,x,y,energy\n1,0,0,1\n2,5,5,-3\n", ["line 3", "above 0"]),
        ("id,x,y,Battery (h)\n1,0,0,80\n2,5,5,70\n", ["Battery (h)", "not a unit"]),
        ("id,x,y,x\n1,0,0,1\n2,5,5,6\n", ["could each be x"]),
        ("id,x,y\n", ["no rows"]),
        ("\n", ["empty"]),
        (b"\x89PNG\0\0\1", ["not a text file"]),
        ("id,x,y\nééé,0,0\n".encode() + b"\xff,1,1\n", ["line 3", "0xff"]),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], ["gzip", "damaged"]),
    ],
)
def test_a_doubtful_table_is_refused_with_place_and_cause(refusal, content, words):
    message = refusal(content, **OPTIONS)
    assert all(word in message for word in ["site.txt", *words]), message


@pytest.mark.parametrize("names", [["007", "0E1", "no", "001e06109416"], ["#1", "#2", "gw"]])
def test_ids_stay_as_typed(read, names):
    rows = "".join(f"{name},{index},0\n" for index, name in enumerate(names))
    assert list(positions(read("id,x,y\n" + rows, sink=names[0], range=2))) == names


def test_a_legacy_code_page_is_noted_or_named(read):
    western = read("id;x;y\n1;0;0\nSüd;1;1\n".encode("cp1252"), **OPTIONS)
    assert western.nodes[1].id == "Süd"
    assert any("cp1252" in note for note in western.notes)
    czech = read("id;x;y\n1;0;0\nvěž;1;1\n".encode("cp1250"), encoding="cp1250", **OPTIONS)
    assert czech.nodes[1].id == "věž"


def test_units_in_headings_are_converted(read):
    table = "id,x,y,Battery (mAh),Voltage,Payload (B),Period (min),Idle (µW)\n"
    node = read(table + "1,0,0\n2,5,0,2000,3.6,30,2,15\n", **OPTIONS).nodes[1]
    assert (node.energy_j, node.rate_bps, node.idle_w) == pytest.approx((25920, 2, 15e-6))


def test_thousands_separators_are_settled_by_other_numbers_or_the_option(read):
    table = "id;x;y;energy\n1;0;0;\n2;{};0;1.500\n"
    assert read(table.format("2,5"), **OPTIONS).nodes[1].energy_j == 1500
    assert read(table.format("2"), decimal="point", **OPTIONS).nodes[1].energy_j == 1.5


def test_columns_settle_what_cannot_be_told(read):
    by_order = read("0.5 0 9 100\n5.5 0 9 200\n", columns="x,y,-,energy", **OPTIONS)
    by_name = read("Ost,Nord,J\n0.5,0,100\n5.5,0,200\n", columns="x=Ost,y=nord,energy=J", **OPTIONS)
    assert by_order == by_name
    assert (by_order.nodes[1].position_m, by_order.nodes[1].energy_j) == ((5.5, 0, 0), 200)


def test_roles_and_mains_come_from_their_columns(read):
    table = "id,x,y,role,mains\na,0,0,Sink,\nb,1,0,,yes\nc,2,0,,no\nd,3,0,gateway,\ne,,,,\n"
    network = read(table, range=1)
    assert network.exits == ("a", "d")
    assert [node.energy_j for node in network.sensors] == [math.inf, 1000]
    assert "left out nodes without a position (1): e" in network.notes


@pytest.mark.parametrize(
    ("one", "other", "metres"),
    [
        ("0,0", "0,0.01", 6378137 * math.radians(0.01)),
        ("0,179.995", "0,-179.995", 6378137 * math.radians(0.01)),
        ("45,7", "45.01,7", 1111.319),  # a degree of latitude is 111,131.9 m here
        ("60,7", "60,7.01", 558.000),  # and one of longitude 55,800.0 m here
    ],
)
def test_degrees_give_true_distances(read, one, other, metres):
    a, b = read(f"id,Lat,Long\n1,{one}\n2,{other}\n", sink="1", range=2000).nodes
    assert math.dist(a.position_m, b.position_m) == pytest.approx(metres, rel=5e-6)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


CELLS = [
    ["Survey"],
    [],
    [None, "ID", "X", "Y"],
    *([None, int(n), x, y] for n, (x, y, _) in POSITIONS.items()),
]


def test_a_workbook_gives_its_one_table(read):
    network = read(workbook(About=[["Read me"]], Nodes=CELLS), "site.xlsx", **OPTIONS)
    assert positions(network) == POSITIONS


def test_two_tables_in_a_workbook_need_a_choice(read, refusal):
    content = workbook(Old=CELLS[:-1], New=CELLS)
    assert "--sheet" in refusal(content, **OPTIONS)
    assert positions(read(content, sheet="New", **OPTIONS)) == POSITIONS


def test_a_formula_that_was_never_worked_out_is_not_a_blank(refusal):
    content = workbook(Nodes=[["id", "x", "y", "energy"], [1, 0, 0], [2, 5, 0, "=2*3"]])
    assert "row 3 of sheet 'Nodes'" in refusal(content, **OPTIONS)
