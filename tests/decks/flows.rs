//! HSPICE's design flows: the optimiser, vector files, and the names of an instance's pins.

use std::f64::consts::LN_2;

use heaviside::Dialect;

use crate::common::{Folder, Readings, assert_near, refusal, run, run_as};

const STEP: &str = "v1 in 0 pwl(0 0 1f 1)\n";
const RC: &str = ".subckt rc a z r=1k\nr1 a z r\nc1 z 0 1p\n.ends\nx1 in out rc\n";

fn says(results: &heaviside::Results, words: &str) -> bool {
    results.warnings.iter().any(|warning| warning.to_string().contains(words))
}

fn search(range: &str, model: &str, measure: &str) -> heaviside::Results {
    run(&format!(
        "{STEP}.param r=opt1({range})\n.model m opt {model}\nr1 in out r\nc1 out 0 1p\n.tran 1p 3n sweep optimize=opt1 results=t model=m\n.measure tran t {measure}"
    ))
}

#[test]
fn every_method_finds_the_resistance_of_a_delay() {
    let wanted = 1e3 / LN_2;
    for method in ["", "method=bisection"] {
        assert_near(search("500, 100, 3k", method, "when v(out)=0.5 goal=1n").measure("r"), wanted, 3e-3);
    }
    // The measure fails at the upper bound.
    assert_near(search("500, 100, 30k", "method=bisection", "when v(out)=0.5 goal=1n").measure("r"), wanted, 3e-3);
    assert_near(search("500, 100, 9k", "method=passfail", "when v(out)=0.5").measure("r"), 3.0 * wanted, 5e-3);
    assert_near(
        search("500, 100, 9k", "method=passfail", "when v(out)=0.5 pushout=1n").measure("r"),
        100.0 + wanted,
        1e-2,
    );
    assert_eq!(search("500, 100, 3k, 100", "", "when v(out)=0.5 goal=1n").measure("r"), 1400.0);
    assert_eq!(search("500, 100, 3k", "", "when v(out)=0.5 goal < 1n").measure("r"), 500.0);
    assert_near(search("500, 100, 3k", "", "when v(out)=0.5 goal>1n").measure("t").min(1e-9), 1e-9, 2e-3);
}

#[test]
fn expand_writes_the_optimised_values() {
    let deck = "t\n.param r=opt1(1, 1, 9)\n.model m opt relout=1e-6\ni1 0 a 1\nr1 a 0 r\n.dc optimize=opt1 results=u model=m\n.measure op u find v(a) goal=4";
    let folder = Folder::with(&[("a.sp", deck)]);
    assert_eq!(folder.run("expand a.sp -o b.sp").status, 0);
    assert_near(folder.run("run b.sp").value("u"), 4.0, 1e-3);
}

#[test]
fn a_goal_out_of_reach_says_so() {
    for method in ["", "method=bisection"] {
        let results = search("500, 100, 1k", method, "when v(out)=0.5 goal=1n");
        assert!(says(&results, "the goal cannot be met") && results.measure("r") == 1e3, "{:?}", results.warnings);
    }
    assert!(refusal("v1 a 0 1\n.param r=opt1(1,2,3)\nr1 a 0 r\n.model m opt\n.dc optimize=opt1 results=i model=m\n.measure op i find i(v1)").contains("needs a `goal=`"));
}

#[test]
fn many_parameters_take_their_slopes_from_the_adjoint() {
    let stage = |k: u32| {
        format!(
            ".param p{k}=opt1(1k, 100, 10k)\nr{k} in n{k} p{k}\nc{k} n{k} 0 1p\n.measure tran t{k} when v(n{k})=0.5 goal={}p\n",
            300 + 100 * k
        )
    };
    let names: Vec<String> = (1..=12).map(|k| format!("t{k}")).collect();
    let results = run(&format!(
        "{STEP}{}.model m opt\n.tran 1p 4n sweep optimize=opt1 results={} model=m",
        (1..=12).map(stage).collect::<String>(),
        names.join(",")
    ));
    (1..=12).for_each(|k| assert_near(results.measure(&format!("p{k}")), f64::from(300 + 100 * k) / LN_2, 5e-3));
    // One step by differences would take thirteen.
    assert!((3..13).any(|runs| says(&results, &format!("took {runs} runs"))), "{:?}", results.warnings);
}

#[test]
fn a_vector_file_drives_its_inputs_and_checks_its_outputs() {
    let vectors = "; a bus, a floating input and an output\nradix 2 1 1\nvname d[1:0] t y\nio i i o\nperiod 1\ntunit ns\nslope 0.1\nvih 'supply'\nvth 0.5\nodelay 0.9 0 0 1\n\n2 1 1\n1 z 0\n3 0 0\n";
    let deck = "t\n.param supply=1\n.vec 'a.vec'\ne1 y 0 d1 0 1\nr0 d0 0 1k\nr1 t half 1k\nv1 half 0 0.5\n.tran 10p 3n\n.measure tran edge when v(d0)=0.5\n.measure tran high find v(t) at=0.5n\n.measure tran open find v(t) at=1.5n";
    let folder = Folder::with(&[("a.vec", vectors), ("a.sp", deck)]);
    let done = folder.run("run a.sp");
    [("edge", 1.05e-9), ("high", 1.0), ("open", 0.5), ("vec.checked", 3.0), ("vec.errors", 1.0)]
        .into_iter()
        .for_each(|(name, want)| assert_near(done.value(name), want, 1e-4));
    assert!(done.err.contains("v(y) is 1 V at 2.9 ns, and should be 0"), "{}", done.err);
    for (old, new, words) in [
        ("3 0 0", "4 0 0", "a.vec:14"),
        ("3 0 0", "3 0", "has 2"),
        ("d[1:0]", "d[2:0]", "names 5"),
        ("vth", "vht", "a.vec:9"),
    ] {
        folder.write("a.vec", vectors.replace(old, new).as_bytes());
        let done = folder.run("run a.sp");
        assert!(done.status == 2 && done.err.contains(words), "{}", done.err);
    }
}

#[test]
fn an_instances_pins_have_voltages_currents_and_a_power() {
    let cell = ".global vdd\nvdd vdd 0 2\nv1 in 0 1\n.subckt leaf a\nr1 a 0 1k\nr2 vdd 0 1k\n.ends\n.subckt cell p\nx2 p leaf m=2\n.ends\nx1 in cell\nr3 vdd 0 1\n.op\n";
    let results = run(&format!(
        "{cell}.measure op u find v(x1.x2.a)\n.measure op i find isub(x1.p)\n.measure op g find x(x1.x2.vdd)\n.measure op p find p(x1)"
    ));
    [("u", 1.0), ("i", 2e-3), ("g", 4e-3), ("p", 10e-3)]
        .into_iter()
        .for_each(|(name, want)| assert_near(results.measure(name), want, 1e-9));
    let held = run(&format!("{STEP}{RC}.ic v(x1.z)=0.5\n.tran 1p 1n\n.measure tran t when v(out)=0.75"));
    assert_near(held.measure("t"), LN_2 * 1e-9, 2e-3);
    assert_near(
        run("v1 a 0 1\n.func x(y) {2*y}\nr1 a 0 {x(2.5)}\n.op\n.measure op i find i(v1)").measure("i"),
        -0.2,
        1e-9,
    );
}

#[test]
fn labelled_probes_are_columns() {
    let folder = Folder::with(&[(
        "a.sp",
        "t\nv1 a 0 3 ac 1\nr1 a b 2\nr2 b 0 1\n.dc sweep v1 3 6 3\n.prob dc low=v(b) drop=par('v(a)-v(b)') p(r2)",
    )]);
    assert_eq!(folder.run("run a.sp -o a.csv").status, 0);
    let table = folder.read("a.csv");
    let rows: Vec<Vec<&str>> =
        table.lines().filter(|line| !line.starts_with('#')).map(|line| line.split(',').collect()).collect();
    let last = |name: &str| {
        rows[2][rows[2].len() - 1 - rows[0].iter().rev().position(|cell| *cell == name).expect(&table)].parse().unwrap()
    };
    assert_near(last("p(r2)"), 4.0, 1e-9);
    folder.write("want.csv", b"v1,low,drop\n3,1,2\n6,2,4\n");
    assert_eq!(folder.run("run a.sp --golden want.csv").status, 0, "{table}");
}

#[test]
fn dc_sweep_keeps_a_row_for_each_point_where_its_measures_want_one() {
    let divider = "v1 a 0 0\nr1 a b 1\nr2 b 0 1\n.dc sweep v1 0 1 0.5\n";
    assert_near(run(&format!("{divider}.measure dc x find v(b) when v(a)=0.6")).measure("x"), 0.3, 1e-9);
    assert_eq!(run(&format!("{divider}.measure op x find v(b)")).waves.len(), 3);
}

#[test]
fn pwl_times_with_a_plus_are_relative_unless_every_number_has_a_sign() {
    let crossing = |points: &str| {
        let folder = Folder::with(&[
            ("a.txt", &points.replace(", ", "\n")),
            (
                "a.sp",
                &format!(
                    "t\nv1 a 0 pwl({points})\nv2 b 0 pwl file=a.txt\n.tran 1 9\n.measure tran a when v(a)=0.5\n.measure tran b when v(b)=0.5"
                ),
            ),
        ]);
        let done = folder.run("run a.sp");
        (done.value("a"), done.value("b"), done.err.matches("taken as relative").count())
    };
    assert_eq!(crossing("0 0, +2 0, +4 1"), (4.0, 4.0, 1));
    assert_eq!(crossing("+0 +0, +2 -0, +4 +1"), (3.0, 3.0, 0));
}

#[test]
fn hspices_outer_parameter_wins_and_its_decks_are_told() {
    let deck = format!("{STEP}{RC}.param r=2k\n.tran 1p 3n\n.measure tran t when v(out)=0.5\n");
    assert_near(run_as(Dialect::Hspice, &deck).measure("t"), 2e-9 * LN_2, 2e-3);
    assert_near(run_as(Dialect::Hspice, &format!("{deck}.option parhier=local")).measure("t"), 1e-9 * LN_2, 2e-3);
    assert!(says(&run(&format!("{deck}.option post")), "the outer `r` would win") && !says(&run(&deck), "HSPICE"));
    assert!(says(&run("v1 a 0 0.6\nd1 a 0 d\n.model d d\n.option post\n.op"), "25 °C"));
}
