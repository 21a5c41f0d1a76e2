"""The command finds the usual columns, says what it read, and stops where it cannot tell."""

import csv
import io

import pytest

EXPONENTIAL = ("--model", "exponential", "--json")
# Two failures of the pump and one of the seal in 100 hours on test.
RATES = {"rate_pump": 0.02, "rate_seal": 0.01}


def estimates(outcome):
    return {name.lower(): entry["estimate"] for name, entry in outcome.json()["params"].items()}


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("Hours,Status,Failure Mode\n10,F,pump\n20,F,PUMP\n30,F,seal\n40,S,", ""),
        ("Cycles,State,Cause\n10,failed,pump\n20,failed,pump\n30,failed,seal\n40,running,", ""),
        ("AGE,event,suspects,Qty\n15,1,pump,2\n30,1,seal,1\n10,0,,4", ""),
        ("Time to failure (h),FailureMode,Count\n15,pump,2\n30,seal,1\n40,Suspended,1", ""),
        ("t,delta,x_pump,x_seal,count\n15,T,T,F,2\n30,T,F,T,1\n40,F,F,F,1", ""),
        ("Hours,Failed,Pump,Seal,Qty\n15,x,x,,2\n30,x,,x,1\n40,,,,1", ""),
        ("hours,state,event,cause,qty\n15,Ohio,1,pump,2\n30,Iowa,1,seal,1\n40,Utah,0,,1", ""),
        ("hours,censored,cause,qty\n15,no,pump,2\n30,no,seal,1\n40,yes,,1", "--censored censored"),
        ("hours,censored,cause,qty\n15,1,pump,2\n30,1,seal,1\n40,0,,1", "--status censored"),
        ("hours,censored,cause,qty\n15,F,pump,2\n30,F,seal,1\n40,S,,1", ""),
        ("a,b,c,d\n15,F,pump,2\n30,F,seal,1\n40,S,,1", "--time a --status b --cause c --count d"),
        (
            "a,b,p,s,qty\n15,1,1,0,2\n30,1,0,1,1\n40,0,1,1,1",
            "--time a --status b --candidates p,s --components pump,seal",
        ),
        ("age,km,mode,e,qty\n20,1,pump,5,2\n30,2,seal,0,1\n40,3,ok,0,1", "--ignore km --entry e"),
        ("age,mode,qty\n15,pump,2\n30,seal,1\n40,ok,1\n,seal,1", "--drop-missing"),
        ('age,mode\n"10,000",pump\n20,pump\n30,seal\n40,ok', "--decimal ,"),
    ],
)
def test_rates_are_failures_over_exposure(fit, text, flags):
    assert estimates(fit(text, *flags.split(), *EXPONENTIAL)) == pytest.approx(RATES)


def test_it_says_how_it_read_the_file(fit):
    text = "Returns\nSerial;Hours;Upper;State;Cause;Qty\na;1,5;;F;pump;2\nb;3;4;F;seal;1\nc;5;;S;;9"
    out = fit(text, "--model", "exponential").out
    for words in (
        "semicolons, decimal commas, header on line 2",
        "time = 'Hours'; status = 'State'; upper end = 'Upper'; causes = 'Cause'; count = 'Qty'",
        "Not used:   'Serial'",
        "3: 1 exact, 1 right-censored, 1 interval-censored",
        "Units:      12",
        "Components: pump, seal",
    ):
        assert words in out


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('hours,cause\n5,a\n"1,234",b', ["'1,234' in line 3", "--decimal ','"]),
        ("hours,censored\n5,0\n6,1", ["--censored 'censored'", "--status 'censored'"]),
        ("hours,cause\n5,1\n\n6,0", ["cause 0 in line 4", "--status"]),
        ("Title\nhours,cause\n5,a\n6,", ["empty in line 4", "--status"]),
        ("hours,cycles\n5,50\n6,70", ["'hours' or 'cycles'", "--time"]),
        ("installed,returned\n2020-01-02,2021-03-04", ["only dates", "--time"]),
        ("time,cause\n20210403,a", ["seems to hold dates", "--time 'time'"]),
        ("time,cause\n03/04/2021,a", ["dates where numbers belong", "line 2"]),
        ("hours,mode,component\n5,a,b", ["'mode' or 'component'", "--candidates"]),
        ("hours,status,event\n5,F,1\n6,S,1", ["'status' or 'event'", "--status"]),
        ("hours,status\n5,F\n6,Suspnded", ["'Suspnded' in line 3", "--ignore"]),
        ("hours,Zustand\n5,F\n6,S", ["--status 'Zustand'"]),
        ("hours,cause\n5,a\n,b", ["missing in line 3", "--drop-missing"]),
        ("hours,cause\n5,a\ntime=7,b", ["'time=7' in line 3"]),
        ("hours,cause\n" + "".join(f"5,SN{i}\n" for i in range(3000)), ["serial numbers"]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_doubtful_file_is_one_message_with_its_line_and_flag(fit, text, words):
    status, out, err = fit(text, "--json")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert all(word in err for word in words), err


@pytest.mark.parametrize(
    ("header", "values", "flag"),
    [
        ("Units", (2, 3), "--count 'Units'"),
        ("Entry age", (1, 2), "--entry"),
        ("kaputt", (1, 0), "--status"),
    ],
)
def test_an_unused_column_that_would_matter_gets_a_warning(fit, header, values, flag):
    outcome = fit("hours,{}\n5,{}\n6,{}".format(header, *values), *EXPONENTIAL)
    assert flag in outcome.json()["warnings"][0]
    assert flag in outcome.err


def saved(rows, delimiter=",", **settings):
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter, **settings).writerows(rows)
    return stream.getvalue()


def test_device_g_gives_the_same_fit_in_every_form(fit, shared):
    openpyxl = pytest.importorskip("openpyxl")
    units = list(shared("data/device_g.csv").itertuples(index=False))
    plain = [("Cycles", "Failure Mode"), *units]
    book, workbook = openpyxl.Workbook(), io.BytesIO()
    for row in [("Device-G",), (), *plain]:
        book.active.append(row)
    book.save(workbook)

    def ticks(yes, no):
        body = [
            (t, *(yes if f else no for f in (m != "Suspended", m == "Surge", m == "Wearout")))
            for t, m in units
        ]
        return saved([("t", "delta", "x_surge", "x_wearout"), *body])

    forms = [
        *(saved([("Gerät G",), *plain]).encode(e) for e in ("utf-8-sig", "utf-16", "cp1252")),
        *(saved(plain, "\t", lineterminator=end) for end in ("\n", "\r")),
        saved([plain[0], *((f"{t},0", m) for t, m in units)], ";"),
        saved([(), *(("", t, "", m) for t, m in plain), ()]),
        saved(
            [("", *plain[0]), *((str(i), *u) for i, u in enumerate(units, 1))],
            quoting=csv.QUOTE_NONNUMERIC,
        ),
        saved([(" CYCLES ", "mode "), *((t, f" {m.upper()}" if t % 2 else m) for t, m in units)]),
        saved(
            [
                ("Age", "State", "Cause"),
                *((t, "S", "NA") if m == "Suspended" else (t, "F", m) for t, m in units),
            ]
        ),
        *(
            ticks(*pair)
            for pair in (("T", "F"), ("TRUE", "FALSE"), ("yes", "no"), (1, 0), ("x", ""))
        ),
        workbook.getvalue(),
    ]
    survreg = {
        "shape_surge": 0.670993,
        "scale_surge": 449.469,
        "shape_wearout": 4.337282,
        "scale_wearout": 340.384,
    }
    for form in forms:
        assert estimates(fit(form, "--model", "weibull", "--json")) == pytest.approx(survreg, 1e-5)
    thousands = saved([plain[0], *((f"{1000 * t:,.1f}", m) for t, m in units)])
    assert estimates(fit(thousands, "--json"))["scale_surge"] == pytest.approx(449_469, 1e-5)
