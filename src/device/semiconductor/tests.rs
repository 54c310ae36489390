//! Every model's derivatives against finite differences, and its conservation of current and charge.

use super::read_card;
use crate::device::bench::{assert_consistent, read};
use crate::device::model::{Conditions, Template};
use crate::device::parameters::Parameters;

const ALPHA: &str = "level=alpha eta=0.06 cj=1e-3 cjsw=1e-10 hdif=2e-7";

fn template(kind: &str, card: &str, element: &str) -> Template {
    let conditions = Conditions::default();
    read_card(kind, &Parameters::from_text(card), &conditions)
        .unwrap()
        .instantiate(&Parameters::from_text(element), &conditions)
        .unwrap()
}

/// Checks `kinds` (currents, then charges) at biases spread over `span` volts.
fn check(template: &Template, span: f64, kinds: usize) {
    for point in 1..300 {
        let voltage = |node: usize| span * (f64::from(point) * (2.0 + node as f64 * 3.1).sqrt()).fract();
        assert_consistent(
            template,
            &(0..template.terminals + template.inner_nodes.len()).map(voltage).collect::<Vec<_>>(),
            kinds,
        );
    }
}

#[test]
fn the_diode_and_the_bipolar_transistor_are_consistent() {
    check(&template("d", "is=1e-12 n=1.3 cjo=1e-12 tt=1e-9 bv=0.5 ikf=1e-3 isr=1e-10", ""), 0.9, 2);
    let card = "is=1e-15 vaf=50 var=9 ikf=1e-3 ikr=1e-3 ise=1e-14 isc=1e-14 rb=100 rbm=10 cje=1e-12 cjc=1e-12 xcjc=0.6 cjs=1e-12 mjs=0.3 \
        iss=1e-16 tf=1e-10 xtf=2 itf=1e-3 vtf=3 tr=1e-9";
    check(&template("npn", &format!("{card} irb=1e-4"), "area=2"), 0.85, 2);
    check(&template("pnp", &format!("{card} ptf=30"), ""), 0.85, 2);
}

#[test]
fn the_jfet_and_the_power_mosfet_are_consistent() {
    for kind in ["njf", "pjf"] {
        check(&template(kind, "vto=-0.4 lambda=0.05 b=0.8 cgs=1e-12 cgd=2e-12 rd=10", ""), 0.7, 2);
    }
    check(
        &template("vdmos", "vto=0.2 kp=1 theta=0.1 lambda=0.02 cgdmax=1e-10 cgdmin=1e-11 cjo=1e-10 tt=1e-8", ""),
        0.7,
        2,
    );
}

#[test]
fn mosfets_are_consistent() {
    for kind in ["nmos", "pmos"] {
        check(&template(kind, ALPHA, "w=1e-6 l=1e-7"), 1.2, 2);
        // Meyer's capacitances are the derivatives of no charge.
        for card in [
            "level=1 gamma=0.5 lambda=0.05",
            "level=2 tox=2e-8 nsub=1e16 nfs=1e11 vmax=1e5 xj=2e-7",
            "level=3 tox=2e-8 nsub=1e16 nfs=1e11 eta=0.1",
        ] {
            check(&template(kind, card, "w=4e-6 l=2e-6"), 1.2, 1);
        }
    }
}

#[test]
fn the_alpha_power_model_has_no_jump_in_any_derivative() {
    let template = template("nmos", ALPHA, "w=1e-6 l=1e-7");
    for gate in [0.2, 0.5, 1.2] {
        let at = |step: i32| read(&template, &[f64::from(step) * 2e-4, gate, 0.0, -0.3]).entries.concat();
        for (before, after) in (-500..6000).map(|step| (at(step), at(step + 1))) {
            for kind in 0..2 {
                let largest = before.iter().fold(0.0, |most: f64, entry| most.max(entry[kind].abs()));
                assert!(
                    before.iter().zip(&after).all(|(a, b)| (a[kind] - b[kind]).abs() < 0.03 * largest),
                    "{gate}: {before:?} {after:?}"
                );
            }
        }
    }
}

#[test]
fn the_alpha_power_model_follows_its_power_law_and_its_slope() {
    let template =
        template("nmos", "level=alpha vth=0.3 alpha=1.3 u0=100 tox=2e-9 gamma=0 lambda=0 nfactor=1.5", "w=1e-6 l=1e-7");
    let current = |gate: f64| read(&template, &[1.5, gate, 0.0, 0.0]).rows[0][0] - 1.5e-12;
    assert!((current(1.5) / (0.01 * 3.453e-11 / 2e-9 * 10.0 * 1.2f64.powf(1.3)) - 1.0).abs() < 1e-3);
    assert!(((current(0.0) / current(-0.1)).ln() / (0.1 / (1.5 * 0.025_865)) - 1.0).abs() < 0.01);
}

/// No small change of the drain, the gate and the source stores a negative energy.
#[test]
fn the_alpha_power_models_capacitances_are_passive_in_every_region() {
    for card in ["", "gamma=0", "gamma=0.8", "cgdo=1e-10 cgso=1e-10", "cgdo=3e-10 cgso=3e-10 gamma=0.6"] {
        let template = template("nmos", &format!("level=alpha {card}"), "w=1e-6 l=1e-7");
        for point in 1..3000 {
            let volts = |node: u8| 3.0 * (f64::from(point) * (2.0 + f64::from(node) * 3.1).sqrt()).fract() - 0.3;
            let entries = read(&template, &[volts(0), volts(1), volts(2), 0.0]).entries;
            let mut matrix = faer::Mat::from_fn(4, 4, |i, j| 0.5e15 * (entries[i][j][1] + entries[j][i][1]));
            for &(a, b, farads) in &template.capacitances {
                [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)]
                    .iter()
                    .for_each(|&(i, j, sign)| matrix[(i, j)] += sign * 1e15 * farads);
            }
            let least = matrix.submatrix(0, 0, 3, 3).self_adjoint_eigenvalues(faer::Side::Lower).unwrap()[0];
            assert!(least > -1e-9, "{card} at point {point}: {least}");
        }
    }
}
