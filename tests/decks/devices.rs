//! Transistors against ngspice 46, and the alpha-power model in a stack.

use heaviside::Values;

use crate::common::{Readings, assert_near, run};

const LEVEL_2: &str = "nmos level=2 vto=0.7 kp=60u gamma=0.6 phi=0.65 tox=25n nsub=1e16 xj=0.4u ld=0.1u uo=650 ucrit=1e5 \
    uexp=0.1 vmax=6e4 neff=4 nfs=1e12 delta=1";
const LEVEL_3: &str = "nmos level=3 vto=0.7 uo=600 tox=20n nsub=3e16 xj=0.25u theta=0.08 eta=0.05 kappa=0.3 vmax=1.6e5 nfs=8e11 delta=0.5 ld=0.08u";

#[test]
fn levels_2_and_3_carry_ngspices_currents_in_every_region() {
    let regions = [(2.5, 3.0), (2.5, 0.2), (0.9, 3.0)];
    let wanted = [(LEVEL_2, [5.48741e-4, 1.35223e-4, 5.25845e-6]), (LEVEL_3, [6.81632e-4, 1.98845e-4, 1.41567e-6])];
    for (card, currents) in wanted {
        for ((gate, drain), amperes) in regions.into_iter().zip(currents) {
            let bias = format!("vg g 0 {gate}\nvd d 0 {drain}\nvb b 0 -1");
            assert_near(
                run(&format!(".model n {card}\n{bias}\nm1 d g 0 b n l=1.5u w=10u\n.op")).last("i(vd)"),
                -amperes,
                1e-5,
            );
        }
    }
    let card = ".model p pmos level=2 vto=-0.8 kp=22u gamma=0.5 phi=0.6 tox=25n nsub=6e15 xj=0.3u uo=250 lambda=0.03";
    assert_near(
        run(&format!("{card}\nvg g 0 -1\nvd d 0 -3\nm1 d g 0 0 p l=2u w=20u\n.op")).last("i(vd)"),
        7.13884e-6,
        1e-5,
    );
}

/// ngspice's own `.ac` gives 2.7437 here, since it leaves out some derivatives. This is the slope of its `.dc`.
#[test]
fn the_gain_of_level_2_is_the_slope_of_ngspices_transfer_curve() {
    let stage =
        "vg g 0 1.2 ac 1\ni1 0 d 1m\nr1 d 0 3k\nm1 d g 0 0 n l=1.5u w=40u\n.ac lin 1 1 1\n.measure ac gain max vm(d)";
    assert_near(run(&format!(".model n {LEVEL_2}\n{stage}")).measure("gain"), 2.73086, 1e-5);
}

/// So short a channel has a negative body factor, and its current once jumped where the drive passed zero.
#[test]
fn a_very_short_level_2_channel_has_no_jump() {
    let card =
        ".model p pmos level=2 vto=-0.6 kp=26u gamma=0.6 phi=0.55 tox=22n nsub=6e16 nfs=2e11 xj=0.11u ld=30n vmax=6e4";
    let results = run(&format!("{card}\nvg g 0 0\nvd d 0 -0.15\nvb b 0 5\nm1 d g 0 b p l=0.2u w=1u\n.dc vg 3 -3 -1m"));
    let amperes = results.waves[0].real("i(vd)").unwrap();
    let largest_rise = amperes.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f64::max);
    assert!(largest_rise < 0.01 * amperes[amperes.len() - 1], "{largest_rise:e}");
}

#[test]
fn a_pnp_has_ngspices_currents_and_admittances() {
    let card = ".model q pnp is=3f bf=140 br=3 vaf=35 var=12 ikf=60m ise=20f ne=1.6 rb=30 rc=3 re=0.6 cje=8p cjc=6p tf=500p tr=40n";
    let biased =
        |volts: f64, analysis: &str| run(&format!("{card}\nvb b 0 -0.72 ac 1\nvc c 0 {volts}\nq1 c b 0 q\n{analysis}"));
    for (volts, collector, base) in [(-4.0, 3.260632e-3, 2.438973e-5), (-0.05, 1.832628e-3, 1.958283e-4)] {
        assert_near(biased(volts, ".op").last("i(vc)"), collector, 1e-5);
        assert_near(biased(volts, ".op").last("i(vb)"), base, 1e-5);
    }
    let results = biased(-4.0, ".ac lin 1 30meg 30meg");
    for (name, re, im) in [("i(vc)", -9.29776e-2, 3.874823e-2), ("i(vb)", -5.38719e-3, -1.11424e-2)] {
        let Values::Complex(values) = &results.waves[0].signal(name).unwrap().values else { panic!("{name} is real") };
        assert_near(values[0].re, re, 1e-5);
        assert_near(values[0].im, im, 1e-5);
    }
}

#[test]
fn an_alpha_power_stack_stays_near_its_rails() {
    for (edge, upper, lower) in
        ["10p", "25p", "200p"].into_iter().flat_map(|edge| [(edge, "vdd", "in"), (edge, "in", "vdd")])
    {
        let results = run(&format!(
            ".model n nmos level=alpha\n.model p pmos level=alpha\nvdd vdd 0 1.2\nvin in 0 pulse(0 1.2 10p {edge} {edge} 150p)
            mn1 out {upper} stack 0 n w=1u l=0.1u\nmn2 stack {lower} 0 0 n w=1u l=0.1u\nmp1 out in vdd vdd p w=2u l=0.1u
            c1 out 0 10f\n.tran 1p 800p\n.measure tran top max v(stack)\n.measure tran bottom min v(stack)"
        ));
        assert!(results.measure("top") < 1.8 && results.measure("bottom") > -0.6, "{edge} on {lower}");
    }
}
