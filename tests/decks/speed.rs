//! The shortcuts for speed: each against the long way round, or against a closed form.

use std::fmt::Write;

use crate::common::*;

const CMOS: &str = "
.model n nmos level=54 version=4.8 toxe=2n vth0=0.4 u0=0.03 rsh=5 rgatemod=1 rshg=1 rbodymod=1
.model p pmos level=54 version=4.8 toxe=2n vth0=-0.4 u0=0.01 rsh=5 rgatemod=1 rshg=1 rbodymod=1
.subckt nand a b y vdd
mp1 y a vdd vdd p l=0.1u w=1u nrd=1 nrs=1
mp2 y b vdd vdd p l=0.1u w=1u nrd=1 nrs=1
mn1 y a x 0 n l=0.1u w=1u nrd=1 nrs=1
mn2 x b 0 0 n l=0.1u w=1u nrd=1 nrs=1
.ends
vdd vdd 0 1.2
vin n0 0 pulse(0 1.2 0.1n 50p 50p 1n)
";

/// Each gate reads the two before it, or the one before it twice.
fn chain(gates: usize) -> String {
    let gate =
        |k: usize| format!("x{k} n{k} n{} n{} vdd nand\nc{k} n{k} 0 2f\n", if k % 7 == 6 { k - 2 } else { k }, k + 1);
    CMOS.to_string() + &(0..gates).map(gate).collect::<String>()
}

#[test]
fn folded_inner_nodes_change_no_delay() {
    let body = chain(6)
        + ".tran 10p 1n\n.option reltol=1e-5\n.measure tran t when v(n6)=0.6 cross=1\n.measure tran q integ i(vdd)\n";
    // A small-signal analysis keeps every inner node in the circuit.
    let (folded, whole) = (run_measures(&body), run_measures(&(body.clone() + ".ac lin 1 1k 1k")));
    assert!(folded.statistics.unknowns * 5 < whole.statistics.unknowns);
    assert_near(folded.measure("t"), whole.measure("t"), 1e-3);
    assert_near(folded.measure("q"), whole.measure("q"), 2e-3);
}

#[test]
fn a_slow_gate_resistance_is_not_folded() {
    // The gate's 1 MΩ and 1 pF of overlap take 0.69 µs to reach half the step, which is the threshold.
    let results = run_measures(
        ".model n nmos level=54 version=4.8 toxe=2n vth0=0.5 k1=0 k2=0 dvt0=0 eta0=0 rgatemod=1 rshg=3meg cgso=1u cgdo=0
        v1 g 0 pulse(0 1 0 1n)\nv2 d 0 0\nm1 d g 0 0 n l=1u w=1u\n.tran 10n 3u\n.measure tran i find i(v1) at=1u",
    );
    assert_near(results.measure("i"), -1e-6 * (-1.0f64).exp(), 0.02);
}

#[test]
fn folded_series_resistances_are_exact_at_dc() {
    // I = kp/2·(2 − 1k·I − 1)² with kp = 4m has the root 0.5 mA.
    let results = run_measures(
        ".model n nmos level=1 vto=1 kp=4m rs=1k rd=500\nvg g 0 2\nvd d 0 5\nm1 d g 0 0 n l=1u w=1u
        .dc vg 0 2 1\n.measure dc i find i(vd) at=2",
    );
    assert_near(results.measure("i"), -0.5e-3, 1e-5);
    assert_eq!(results.statistics.unknowns, 0);
}

#[test]
fn deep_logic_finds_its_operating_point_in_few_iterations() {
    let results = run(&(chain(600) + ".save v(n599) v(n600)\n.op"));
    assert!(results.last("v(n599)") > 1.19 && results.last("v(n600)") < 0.01);
    assert!(results.statistics.iterations < 600, "{:?}", results.statistics);
}

#[test]
fn large_circuits_give_the_same_bits_on_any_number_of_threads() {
    let mut grid =
        String::from("v1 a0_0 0 1\ni1 a80_70 0 pulse(0 1m 0 1n 1n 2n 5n)\n.save v(a80_70) v(a119_119)\n.tran 1n 8n\n");
    for (x, y) in (0..120).flat_map(|x| (0..120).map(move |y| (x, y))) {
        writeln!(
            grid,
            "rx{x}_{y} a{x}_{y} a{}_{y} 1\nry{x}_{y} a{x}_{y} a{x}_{} 1\nc{x}_{y} a{x}_{y} 0 10f",
            x + 1,
            y + 1
        )
        .unwrap();
    }
    let sweep = "v1 a 0 1\nr1 a b 1k\nd1 b 0 d\n.model d d\n.dc temp 0 100 0.05\n".to_string();
    for body in [grid, chain(150) + ".save v(n40)\n.tran 10p 1n\n", sweep] {
        let folder = Folder::with(&[("a.sp", &format!("t\n{body}"))]);
        (1..=3)
            .for_each(|threads| assert_eq!(folder.run(&format!("run a.sp -j {threads} -o {threads}.csv")).status, 0));
        assert!(folder.read("1.csv") == folder.read("2.csv") && folder.read("1.csv") == folder.read("3.csv"));
    }
}

#[test]
fn a_long_sweep_of_a_parameter_keeps_its_hysteresis() {
    // y = tanh(2·y + x) leaves its lower branch at x = √2 − artanh(1/√2).
    let body = ".param x=0\nv1 x 0 {x}\nb1 0 y i=tanh(2*v(y)+v(x))\nr1 y 0 1\n.measure dc flip when v(y)=0 cross=1\n";
    let fold = 2f64.sqrt() - 0.5f64.sqrt().atanh();
    for (range, sign) in [("-2 2 0.0005", 1.0), ("2 -2 -0.0005", -1.0)] {
        let results = run(&format!("{body}.dc x {range}"));
        assert_near(results.measure("flip"), sign * fold, 2e-3);
        assert!(results.statistics.iterations < 3 * 8001);
    }
}

#[test]
fn a_card_that_reads_the_swept_value_is_read_again() {
    let body = ".param s=1\ni1 0 a 1m\nd1 a 0 d\n.model d d is={s*1e-14}\n.dc s 1 10 1\n";
    assert_near(run(body).last("v(a)"), 0.025_864_9 * (1e-3f64 / 1e-13).ln(), 1e-5);
}
