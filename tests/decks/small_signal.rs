//! Noise, transfer functions, poles, sensitivities and spectra.

use std::f64::consts::{PI, TAU};

use crate::common::*;

/// At 27 °C.
const KT: f64 = 1.380_649e-23 * 300.15;
const Q: f64 = 1.602_176_634e-19;

fn script(circuit: &str, commands: &str) -> Done {
    Folder::with(&[("a.sp", &format!("test\n{circuit}\n.control\n{commands}\n.endc\n.end\n"))]).run("-b a.sp")
}

/// The density at the node `out`, in V²/Hz.
fn density(circuit: &str, hertz: f64) -> f64 {
    run(&format!("{circuit}\nvunused unused 0 0 ac 1\n.noise v(out) vunused lin 1 {hertz} {hertz}"))
        .last("onoise_spectrum")
        .powi(2)
}

#[test]
fn a_capacitor_holds_kt_over_c_whatever_the_resistor() {
    for ohms in ["100", "10k"] {
        let results = run(&format!("v1 in 0 0 ac 1\nr1 in out {ohms}\nc1 out 0 1n\n.noise v(out) v1 dec 50 0.1 100g"));
        assert_near(results.last("onoise_total"), (KT / 1e-9).sqrt(), 1e-3);
    }
}

#[test]
fn the_input_noise_is_the_outputs_over_the_gain_and_elements_are_ranked() {
    let deck = "test\nv1 in 0 0 ac 1\nrs in a 3k\nrp a 0 1k\ne1 out 0 a 0 10\n.noise v(out) v1 dec 1 1 10\n";
    let done = Folder::with(&[("a.sp", deck)]).run("run a.sp");
    assert_near(done.value("onoise_total"), 10.0 * (4.0 * KT * 750.0 * 9.0).sqrt(), 1e-5);
    assert_near(done.value("inoise_total"), done.value("onoise_total") / 2.5, 1e-5);
    assert!(done.out.find("rp       75.0 %").unwrap() < done.out.find("rs       25.0 %").unwrap(), "{}", done.out);
}

#[test]
fn devices_have_shot_thermal_and_flicker_noise() {
    let diode = "i1 0 out 1m\nd1 out 0 d\n.model d d kf=1e-14 af=1.2";
    assert_near(density(diode, 10.0), (2.0 * Q * 1e-3 + 1e-15 * 1e-3f64.powf(1.2)) * (KT / Q / 1e-3).powi(2), 1e-3);
    let sense = |device: &str| density(&format!("vd d 0 3\nh1 out 0 vd 1\n{device}"), 1e3);
    let current = 1e-15 * (0.7 * Q / KT).exp();
    assert_near(sense("vb b 0 0.7\nq1 d b 0 q\n.model q npn is=1e-15"), 2.0 * Q * current, 1e-3);
    // 4kT·⅔·gm in saturation, twice for two copies.
    assert_near(
        sense("vg g 0 2\nm1 d g 0 0 n w=1u l=1u m=2\n.model n nmos vto=1 kp=1m"),
        2.0 * 8.0 / 3.0 * KT * 1e-3,
        1e-3,
    );
    assert_near(sense("j1 d 0 0 j\n.model j njf vto=-2 beta=1m"), 8.0 / 3.0 * KT * 4e-3, 1e-3);
}

/// A passive network at one temperature has the noise 4kT·Re Z, by Nyquist's theorem.
#[test]
fn a_lossy_line_is_as_noisy_as_its_resistance() {
    let line = "o1 out 0 far 0 wire\nc1 far 0 1p\nr1 far 0 1meg\n.model wire ltra r=5k l=0.4u c=100p len=10m";
    let results = run(&format!("{line}\ni1 0 out ac 1\n.ac lin 1 2g 2g\n.measure ac real find vr(out) at=2g"));
    assert_near(density(line, 2e9), 4.0 * KT * results.measure("real"), 1e-3);
}

/// The bulk-charge factor of the flicker noise, and the holistic model of version 4.5, against ngspice 46.
#[test]
fn bsim4_noise_follows_its_version() {
    for (card, hertz, want) in [
        ("version=4.8 keta=-0.1", 1.0, 1.9920e-08),
        ("version=4.5 tnoimod=1 noia=0", 1e6, 4.3953e-12),
        ("version=4.8 tnoimod=1 noia=0", 1e6, 5.3741e-12),
    ] {
        let circuit = format!(
            "vd d 0 0.3\nh1 out 0 vd 1\nvg g 0 1.5\nvb b 0 -1\nm1 d g 0 b n l=1u w=5u\n.model n nmos level=54 {card}"
        );
        assert_near(density(&circuit, hertz).sqrt(), want, 2e-3);
    }
}

#[test]
fn a_matched_pads_noise_figure_is_its_loss() {
    let pad = "v1 a 0 0 ac 1 portnum 1 z0 50\nv2 b 0 0 portnum 2 z0 50\nr1 a m 16.6667\nr2 m b 16.6667\nr3 m 0 66.6667";
    let done = script(pad, "sp lin 1 1g 1g 1\nlet figure=real(nf)\nprint figure");
    assert!((done.value("figure") - 6.02).abs() < 0.13, "{}", done.out);
}

#[test]
fn the_transfer_function_has_a_gain_and_two_resistances() {
    let results = run("v1 in 0 1\nr1 in out 3k\nr2 out 0 1k\n.tf v(out) v1");
    for (name, want) in
        [("transfer_function", 0.25), ("v1#input_impedance", 4e3), ("output_impedance_at_v(out)", 750.0)]
    {
        assert_near(results.last(name), want, 1e-9);
    }
}

#[test]
fn poles_and_zeros_are_found_over_many_decades() {
    let roots = |circuit: &str, names: &[&str]| -> Vec<[f64; 2]> {
        let lets: String = names
            .iter()
            .enumerate()
            .map(|(k, name)| format!("let a{k}=real({name})\nlet b{k}=abs(imag({name}))\nprint a{k} b{k}\n"))
            .collect();
        let done = script(circuit, &format!("pz in 0 out 0 vol pz\n{lets}"));
        (0..names.len()).map(|k| [done.value(&format!("a{k}")), done.value(&format!("b{k}"))]).collect()
    };
    let [real, imaginary] = roots("v1 in 0 0\nr1 in a 10\nl1 a out 1u\nc1 out 0 1n", &["pole(1)"])[0];
    assert_near(real, -5e6, 1e-5);
    assert_near(imaginary, (1e15f64 - 25e12).sqrt(), 1e-5);
    let stages = "v1 in 0 0\nr1 in a 1meg\nc1 a 0 1u\ne1 b 0 a 0 1\nr2 b out 1\nc2 b out 1p\nr3 out 0 1";
    for (got, want) in roots(stages, &["pole(1)", "pole(2)", "zero(1)"]).into_iter().zip([-2e12, -1.0, -1e12]) {
        assert_near(got[0], want, 1e-5);
    }
    assert!(refusal("v1 in 0 0\nt1 in 0 out 0 z0=50 td=1n\nr1 out 0 50\n.pz v(out) v1").contains("no end of poles"));
}

#[test]
fn sensitivities_of_a_divider_and_a_filter_have_their_closed_forms() {
    let results = run(".param r=1k\nv1 in 0 2\nr1 in out {3*r}\nr2 out 0 1k\n.sens v(out)");
    for (name, want) in [("r1", -2e3 / 16e6), ("r2", 6e3 / 16e6), ("v1", 0.25), ("r", -6e3 / 16e6), ("r2_scale", 0.375)]
    {
        assert_near(results.last(name), want, 1e-5);
    }
    // At the corner, ∂H/∂C is −jωR/(1 + j)².
    let corner = 1e6 / TAU;
    let done = script(
        "v1 in 0 0 ac 1\nr1 in out 1k\nc1 out 0 1n",
        &format!("sens v(out) ac lin 1 {corner} {corner}\nlet slope=real(c1)\nprint slope"),
    );
    assert_near(done.value("slope"), -0.5e9, 1e-5);
}

#[test]
fn an_ac_sensitivity_follows_the_operating_point() {
    let done =
        script("i1 0 out 1m ac 1\nd1 out 0 d\n.model d d", "sens v(out) ac lin 1 1 1\nlet slope=real(i1)\nprint slope");
    assert_near(done.value("slope"), -KT / Q / 1e-6, 1e-3);
}

#[test]
fn the_adjoint_gives_the_slopes_of_a_delay() {
    let results = run(
        "v1 in 0 pwl(0 0 1p 1)\nr1 in out 1k\nc1 out 0 1n\n.tran 10n 3u\n.measure tran half when v(out)=0.5\n.sens tran",
    );
    assert_near(results.last("r1"), 1e-9 * 2f64.ln(), 0.01);
    assert_near(results.last("c1"), 1e3 * 2f64.ln(), 0.01);
}

#[test]
fn the_adjoint_agrees_with_differences_of_whole_runs() {
    let deck = |scales: [f64; 3], rest: &str| {
        let [width, ohms, farads] = scales;
        format!(
            ".model n nmos level=54\n.model p pmos level=54\n.param wide={{2u*{width}}}\nvdd vdd 0 1.5\nvin a 0 pulse(0 1.5 0.1n 0.1n)\n\
             mp1 b a vdd vdd p l=0.2u w=4u\nmn1 b a 0 0 n l=0.2u w={{wide}}\nr1 b c {{2k*{ohms}}}\nc1 c 0 {{30f*{farads}}}\n\
             mp2 d c vdd vdd p l=0.2u w=4u\nmn2 d c 0 0 n l=0.2u w=2u\nc2 d 0 20f\n.tran 1p 1n\n\
             .measure tran delay trig v(a) val=0.75 rise=1 targ v(d) val=0.75 rise=1\n{rest}"
        )
    };
    let adjoint = run(&deck([1.0; 3], ".sens tran delay"));
    for (index, (name, value)) in [("wide", 2e-6), ("r1", 2e3), ("c1", 30e-15)].into_iter().enumerate() {
        let delay = |scale: f64| {
            run(&deck(std::array::from_fn(|k| if k == index { scale } else { 1.0 }), ".option reltol=1e-6"))
                .measure("delay")
        };
        assert_near(adjoint.last(name), (delay(1.01) - delay(0.99)) / (0.02 * value), 0.01);
    }
}

#[test]
fn a_circuit_with_a_line_gets_its_slopes_from_whole_runs() {
    let results = run(
        "v1 a 0 pwl(0 0 10p 1)\nt1 a 0 b 0 z0=50 td=1n\nr1 b 0 50\n.tran 1p 2n\n.measure tran half when v(b)=0.5\n.sens tran",
    );
    assert_near(results.last("t1_td"), 1.0, 0.01);
}

#[test]
fn a_square_wave_has_odd_harmonics() {
    let deck = "test\nv1 a 0 pulse(-1 1 0 1n 1n 0.5m 1m)\nr1 a 0 1\n.tran 1u 2m\n.four 1k v(a)\n.fft v(a) np=4096\n";
    let done = Folder::with(&[("a.sp", deck)]).run("run a.sp");
    let magnitude = |harmonic: &str| -> f64 {
        let row = done
            .out
            .lines()
            .map(|line| line.split_whitespace().collect::<Vec<_>>())
            .find(|row| row.len() == 6 && row[0] == harmonic);
        row.unwrap_or_else(|| panic!("{}", done.out))[2].parse().unwrap()
    };
    assert_near(magnitude("1"), 4.0 / PI, 1e-3);
    assert_near(magnitude("3"), 4.0 / PI / 3.0, 1e-3);
    assert!(magnitude("2") < 1e-3 && done.out.contains("FFT of v(a): 1.273"), "{}", done.out);
}

#[test]
fn the_operating_point_stays_the_main_table_beside_a_transfer_function() {
    let folder = Folder::with(&[("a.sp", "test\nv1 a 0 1\nr1 a 0 1k\n.tf v(a) v1\n.op\n")]);
    assert_eq!(folder.run("run a.sp -o a.csv").status, 0);
    assert!(folder.read("a.csv").contains("i(v1)") && folder.read("a.tf.csv").contains("transfer_function"));
}
