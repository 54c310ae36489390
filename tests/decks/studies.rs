use std::f64::consts::TAU;

use heaviside::Values;

use crate::common::{Readings, assert_near, refusal, run};

const DRIVER: &str = ".model n nmos vto=0.3 kp=100u\n.model p pmos vto=-0.3 kp=40u\nr1 a 0 1\n.op
    .measure wl param=d.wl_n\n.measure ratio param={d.wp/d.wn}\n.measure n param=d.n\n";

#[test]
fn a_matched_driver_has_the_width_of_the_square_law() {
    let results = run(&format!(
        "{DRIVER}.model w ladder l=500n c=50p\n.driver d nmos=n pmos=p l=1u vdd=1.2 rise=30p wire=w length=5m"
    ));
    // 0.6 V into 100 Ω, with 0.6 V left across a transistor in its linear region.
    assert_near(results.measure("wl"), 6e-3 / (100e-6 * (0.9 - 0.3) * 0.6), 1e-5);
    assert_near(results.measure("ratio"), 2.5, 1e-5);
}

#[test]
fn loss_sets_n_and_too_long_a_wire_is_refused_with_the_longest_that_works() {
    let deck = |length| {
        format!(
            "{DRIVER}.model w ladder r=2k l=500n c=50p\n.driver d nmos=n pmos=p l=1u vdd=1.2 rise=30p wire=w r=1 length={length}"
        )
    };
    assert_near(run(&deck("10m")).measure("n"), f64::exp(-0.1), 1e-4);
    assert!(refusal(&deck("80m")).contains("the longest wire that works is 69.3"));
}

#[test]
fn a_refined_driver_gives_the_step_that_was_asked_for() {
    for (length, share) in [(8e-3, 0.75), (2e-3, 0.3), (2e-3, 0.5), (2e-3, 1.0)] {
        let results = run(&format!(".model n nmos level=alpha\n.model p pmos level=alpha\n.model w ladder r=10k l=500n c=80p
            .driver d nmos=n pmos=p l=0.13u vdd=1.2 rise=30p wire=w length={length} r={share} cl=5f refine
            vdd vdd 0 1.2\nvin in 0 pwl(0 1.2 30p 0)\nmn near in 0 0 n l=0.13u w={{d.wn}}\nmp near in vdd vdd p l=0.13u w={{d.wp}}
            u1 near far 0 w l={length} n=200\nc1 far 0 5f\n.tran 1p 100p\n.measure step find v(far) at={{d.flight+37.5p}}"));
        assert_near(results.measure("step"), 1.2 * share, 0.01);
    }
}

#[test]
fn a_section_has_the_papers_resistance_and_inductance_at_every_frequency() {
    let waves =
        &run(".model w ladder rdc=20 ldc=3n lhf=2n\ni1 0 a ac 1\nu1 a 0 0 w l=1 n=1\n.ac dec 5 10meg 100g").waves[0];
    let Values::Complex(impedances) = &waves.signal("v(a)").unwrap().values else { panic!("v(a) is real") };
    let (outer, inner, coil) = (30.0, 60.0, 9e-9);
    for (impedance, omega) in impedances.iter().zip(waves.axis.iter().map(|frequency| TAU * frequency)) {
        let below = f64::powi(outer + inner, 2) + (omega * coil).powi(2);
        assert_near(impedance.re, (outer * inner * (outer + inner) + outer * (omega * coil).powi(2)) / below, 1e-6);
        assert_near(impedance.im / omega, 2e-9 + coil * outer * outer / below, 1e-6);
    }
}

#[test]
fn a_ladder_and_the_delay_model_agree_with_a_distributed_rc_line() {
    let results = run(".model w ladder r=1k c=1p\nv1 a 0 pwl(0 0 1p 1)\nu1 a b 0 w l=1 rise=5p\n.wiredelay d wire=w length=1\n.tran 10p 3n
        .measure simulated when v(b)=0.9\n.measure modelled param=d.delay");
    // The slowest mode alone: 1 − (4/π)·exp(−π²·t/4RC).
    let want = 4e-9 / 9.869_604 * (40.0 / std::f64::consts::PI).ln();
    assert_near(results.measure("simulated"), want, 0.003);
    assert_near(results.measure("modelled"), want, 0.01);
    assert!(refusal(".model w ladder r=1k c=1p\nu1 a b 0 w l=-1 n=3\n.op").contains("`l` must be above zero"));
}
