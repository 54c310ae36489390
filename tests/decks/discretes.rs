//! JFETs, power MOSFETs, bipolar temperature laws, and the blocks of vendors' models.

use crate::common::*;

fn drain_current(rest: &str) -> f64 {
    -run(&format!("vd d 0 5\n{rest}\n.op")).last("i(vd)")
}

#[test]
fn a_jfet_follows_the_square_law_in_both_polarities() {
    assert_near(
        drain_current("vg g 0 -1\nj1 d g 0 j 2\n.model j njf vto=-3 beta=1m lambda=0.02"),
        2e-3 * 4.0 * 1.1,
        1e-6,
    );
    assert_near(drain_current("j1 0 d d j\n.model j pjf vto=-2 beta=1m"), 4e-3, 1e-6);
}

/// The expected currents are those of ngspice 46.
#[test]
fn a_power_mosfet_and_warm_bipolars_agree_with_ngspice() {
    for (circuit, want) in [
        (
            "vg g 0 4.5\nm1 d g 0 p\n.model p vdmos vto=3.6 kp=1.3 lambda=0.001 theta=0.07 rd=0.2 rs=0.05 mu=-1.27 tcvth=0.005\n.temp 80",
            1.9901e-01,
        ),
        ("ib 0 b 10u\nq1 d b 0 q\n.model q npn bf=80 tbf1=4m rc=900 trc1=3m vaf=20 tvaf1=2m\n.temp 110", 1.2022e-03),
        ("vb b 0 4.4\nq1 0 b d q\n.model q pnp is=1e-16 tnf1=1e-4 xtb=1.5 xti=4\n.temp 110", 1.9576e-04),
    ] {
        assert_near(drain_current(circuit), want, 1e-3);
    }
}

#[test]
fn a_card_may_be_a_kind_of_another() {
    let circuit = "j1 d 0 0 strong\n.model plain njf vto=-2 beta=1m\n.model strong ako:plain njf(beta=3m)";
    assert_near(drain_current(circuit), 12e-3, 1e-6);
}

#[test]
fn an_ideal_diode_never_conducts_backwards() {
    for diode in [
        "d1 a b ideal\n.model ideal d(ron=1 roff=100k vfwd=0.5)",
        "a1 a b ideal\n.model ideal sidiode(ron=1 roff=100k vfwd=0.5 vrev=50)",
    ] {
        let results = run(&format!(
            "v1 a 0 sin(0 10 1k)\nr1 b 0 100\n{diode}\n.tran 1u 9m\n.measure tran top max v(b)\n.measure tran bottom min v(b)"
        ));
        assert_near(results.measure("top"), 9.5 * 100.0 / 101.0, 1e-3);
        assert_near(results.measure("bottom"), -1e3 / 100_100.0, 2e-3);
    }
}

#[test]
fn analog_blocks_do_what_their_names_say() {
    for (block, want) in [
        ("a1 a out m\n.model m gain(gain=3 in_offset=1 out_offset=0.5)", 9.5),
        ("a1 [a a] out m\n.model m summer(in_gain=[1 2] out_gain=0.5)", 3.0),
        ("a1 a out m\n.model m limit(gain=5 out_upper_limit=4)", 4.0),
        ("a1 a out m\n.model m int(gain=2 out_ic=1)", 5.0),
        ("a1 a out m\n.model m pwl(x_array=[0 1 4] y_array=[0 1 7])", 3.0),
        (
            "v2 s 0 pwl(0 0 1u 1)\na1 s out m\n.model m s_xfer(num_coeff=[1] den_coeff=[1 1] int_ic=[0])",
            1.0 - (-1f64).exp(),
        ),
        ("a1 a %gd(a out) m\n.model m aswitch(cntl_on=2 r_on=1k r_off=1g)", 1.0),
    ] {
        assert_near(run(&format!("v1 a 0 2\nr1 out 0 1k\n{block}\n.tran 10m 1")).last("v(out)"), want, 2e-3);
    }
}

#[test]
fn a_missing_level_or_block_is_refused_by_its_name() {
    assert!(refusal("v1 c 0 1\nq1 c c 0 q\n.model q npn level=8\n.op").contains("HICUM"));
    assert!(
        refusal("v1 a 0 1\na1 [a] [d] m\n.model m adc_bridge\n.op").contains("event-driven XSPICE model `adc_bridge`")
    );
}
