//! Step control: growing modes, runaways, and the work that typical circuits take.

use crate::common::{Readings, assert_near, refusal, run, run_measures};
use crate::hard::models;

const LATCH: &str = "vdd vdd 0 1.8\nx1 a b vdd inv\nx2 b a vdd inv\n";

#[test]
fn an_unstable_operating_point_is_left_with_a_note_and_a_stable_one_is_not() {
    let results = run(&format!("{}{LATCH}.tran 1m 1", models()));
    assert!(results.warns_of("the operating point is unstable"), "{:?}", results.warnings);
    assert_near((results.last("v(a)") - results.last("v(b)")).abs(), 1.8, 1e-3);
    assert!(run(&format!("{}{LATCH}.nodeset v(a)=1.8\n.tran 1m 1", models())).warnings.is_empty());
}

/// Among a thousand decaying modes, the Krylov space holds only a few.
#[test]
fn one_growing_mode_is_found_in_a_large_circuit() {
    let wire: String = (0..1000).map(|k| format!("r{k} n{k} n{0} 1k\nc{k} n{0} 0 {1}f\n", k + 1, 1 + k % 37)).collect();
    let tank = "b1 n0 0 i=-3m*tanh(v(n0))\nl1 n0 0 1u\nct n0 0 1n\nrt n0 0 500\n";
    let results = run_measures(&format!("{wire}{tank}.tran 10u 200u\n.measure tran amp pp v(n0) from=190u"));
    assert!(results.warns_of("oscillates at 5.0") && results.measure("amp") > 2.0, "{:?}", results.warnings);
}

#[test]
fn a_runaway_is_an_error_that_names_its_node() {
    let message =
        refusal("v1 in 0 pulse(0 1 0 1n)\nr1 in a 1k\nr2 a 0 -500\nc1 a 0 1n\nr3 in b 1k\nc3 b 0 1n\n.tran 1u 20u");
    assert!(message.contains("node `a` has run away"), "{message}");
    let growing = run("v1 in 0 pulse(0 1 0 1p)\nr1 in a 1k\nr2 a 0 -500\nc1 a 0 1n\n.tran 1u 5u");
    assert_near(growing.last("v(a)"), f64::exp(5.0) - 1.0, 0.01);
}

#[test]
fn an_ideal_amplifier_with_its_inputs_exchanged_works_as_in_spice_with_a_warning() {
    let results = run("v1 in 0 sin(0 1 1k)\nr1 in n 1k\nr2 n o 2k\nc1 n 0 1p\ne1 o 0 n 0 1e6\n.tran 10u 1.25m");
    assert_near(results.last("v(o)"), -2.0, 1e-3);
    assert!(results.warns_of("steps over"), "{:?}", results.warnings);
}

#[test]
fn coupled_lines_at_rest_make_no_breakpoints_of_rounding() {
    let gates: String = (1..=4).map(|k| format!("x{k} in{} a{k} vdd inv w=20u\nc{k} b{k} 0 10f\n", k % 2)).collect();
    let line = "p1 a1 a2 a3 a4 0 b1 b2 b3 b4 0 bus\n.model bus cpl length=6 r=0.03 0 0 0 0.03 0 0 0.03 0 0.03
        + l=9n 5n 0 0 9n 5n 0 9n 5n 9n c=0.35p -0.03p 0 0 0.35p -0.03p 0 0.35p -0.03p 0.35p g=0 0 0 0 0 0 0 0 0 0";
    let sources = "vdd vdd 0 1.8\nv0 in0 0 0\nv1 in1 0 pulse(0 1.8 15n 0.2n)";
    let counts = run_measures(&format!("{}{gates}{line}\n{sources}\n.tran 0.2n 20n 0 0.05n", models())).statistics;
    assert!(counts.steps < 3000, "{counts:?}");
}

/// Steps, rejected steps, iterations and factorisations of the boundary, each within a fifth of what it is known to take.
#[test]
fn typical_circuits_take_their_usual_work() {
    let chain: String = (0..6).map(|k| format!("x{k} n{k} n{0} vdd inv\nc{k} n{0} 0 10f\n", k + 1)).collect();
    let decks = [
        ("v1 in 0 pulse(0 1 1n 10p)\nr1 in a 1k\nc1 a 0 1p\n.tran 10p 20n".into(), [57, 0, 0, 0]),
        ("l1 a 0 1u\nc1 a 0 1n\n.ic v(a)=1\n.tran 10n 20u uic".into(), [40484, 1, 0, 0]),
        ("v1 in 0 sin(0 10 50)\nd1 in o dpwr\nc1 o 0 100u\nr1 o 0 1k\n.tran 100u 200m".into(), [458, 90, 1091, 955]),
        (format!("vdd vdd 0 1.8\nv1 n0 0 pulse(0 1.8 0 50p 50p 950p 2n)\n{chain}.tran 1p 10n"), [714, 42, 903, 800]),
        (
            "v1 in 0 12\nvg g 0 pulse(0 1 0 10n 10n 1u 2u)\ns1 in x g 0 sw\nd1 0 x dsch\nl1 x o 10u\nc1 o 0 1u\nr1 o 0 2\n.tran 1u 100u"
                .into(),
            [4479, 382, 9343, 8002],
        ),
    ];
    let mut misses = Vec::new();
    for (deck, usual) in decks {
        let counts = run_measures(&format!("{}{deck}", models())).statistics;
        let got = [counts.steps, counts.rejected_steps, counts.iterations, counts.boundary_factorisations];
        misses.extend((0..4).any(|k| got[k].abs_diff(usual[k]) > usual[k] / 5 + 5).then_some((got, usual)));
    }
    assert!(misses.is_empty(), "{misses:?}");
}
