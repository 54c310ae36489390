use std::f64::consts::TAU;

use heaviside::{Values, Waves};

use crate::common::{Readings, assert_near, run};

/// The largest distance from a closed form, at the points and half-way between them.
fn worst_error(waves: &Waves, signal: &str, want: impl Fn(f64) -> f64) -> f64 {
    let pairs = waves.axis.windows(2).zip(waves.real(signal).unwrap().windows(2));
    pairs
        .map(|(t, y)| (y[1] - want(t[1])).abs().max(((y[0] + y[1]) / 2.0 - want((t[0] + t[1]) / 2.0)).abs()))
        .fold(0.0, f64::max)
}

#[test]
fn a_series_rlc_rings_as_its_closed_form_at_any_damping() {
    for ohms in [0.5, 5.0, 40.0] {
        let results = run(&format!("v1 in 0 1\nr1 in a {ohms}\nl1 a out 1n\nc1 out 0 1p\n.tran 100p 2n uic"));
        let decay = ohms / 2e-9;
        let omega = f64::sqrt(1e21 - decay * decay);
        let want = |t: f64| 1.0 - (-decay * t).exp() * ((omega * t).cos() + decay / omega * (omega * t).sin());
        let error = worst_error(&results.waves[0], "v(out)", want);
        assert!(error < 0.016, "{ohms} ohms: {error}");
        // The node between the resistor and the inductor is no unknown, and is recovered.
        assert_near(results.last("v(a)"), 1.0 + ohms * results.last("i(v1)"), 1e-9);
    }
}

#[test]
fn a_tank_is_not_damped_by_the_corners_of_an_unrelated_clock() {
    let results = run("l1 out 0 1n\nc1 out 0 1p\n.ic v(out)=1\nv1 clk 0 pulse(0 1 0 10p 10p 90p 200p)\nr1 clk 0 1k
        .tran 20p 40n uic\n.measure tran late max v(out) from=39n");
    assert_near(results.measure("late"), 1.0, 0.003);
}

#[test]
fn a_capacitor_across_a_source_follows_its_slope_without_chatter() {
    for method in ["trap", "gear"] {
        let results = run(&format!(
            "v1 a 0 pwl(0 0 1n 0 1.1n 1)\nc1 a 0 1p\n.option method={method}\n.tran 10p 5n
            .measure tran during min i(v1)\n.measure tran after pp i(v1) from=1.11n\n.measure tran charge integ i(v1)"
        ));
        assert_near(results.measure("during"), -0.01, 1e-5);
        assert!(results.measure("after") < 1e-8);
        assert_near(results.measure("charge"), -1e-12, 1e-3);
    }
}

#[test]
fn an_inductor_fed_by_a_current_jumps_in_voltage() {
    let results = run("i1 0 a pwl(0 0 1n 0 2n 1m)\nl1 a 0 1u\n.tran 10p 3n
        .measure tran during find v(a) at=1.5n\n.measure tran after pp v(a) from=2.01n");
    assert_near(results.measure("during"), 1.0, 1e-4);
    assert!(results.measure("after") < 1e-4);
}

#[test]
fn a_macromodels_negative_capacitor_makes_its_zero_and_does_not_blow_up() {
    let results = run(
        "v1 in 0 pulse(0 1 1n 1n)\nr0 in a 1k\nc0 a 0 1p\ne1 b 0 a 0 1meg\nr1 b out 1\nc1 b out -1n\nr2 out 0 1u\n.tran 50p 4n",
    );
    // The zero at +1/ns against the pole at −1/ns: v = v(a) − τ·v(a)′ = 1 − 2·(1 − v(a)).
    assert_near(results.last("v(out)"), 1.0 - 2.0 * (1.0 - f64::exp(-1.0)) * f64::exp(-2.0), 0.01);
    assert!(results.warns_of("negative capacitance"));
}

#[test]
fn tmax_and_tstart_are_obeyed_and_a_narrow_pulse_is_not_missed() {
    let waves = &run("v1 a 0 sin(0 1 1)\nr1 a b 1\nc1 b 0 1\n.tran 1m 1 0.25 2m").waves[0];
    assert_eq!((waves.axis[0], waves.axis[waves.axis.len() - 1]), (0.25, 1.0));
    assert!(waves.axis.windows(2).all(|t| t[0] < t[1] && t[1] - t[0] < 2.000_001e-3));
    let results =
        run("v1 a 0 pulse(0 1 0.71 1p 1p 1.999n)\nr1 a b 1k\nc1 b 0 2p\n.tran 10m 1\n.measure tran top max v(b)");
    assert_near(results.measure("top"), 1.0 - f64::exp(-1.0), 0.003);
}

#[test]
fn initial_conditions_hold_with_and_without_uic() {
    let held = run("v1 in 0 1\nr1 in out 1k\nc1 out 0 1n\n.ic v(out)=3\n.tran 10n 1u");
    assert_near(held.last("v(out)"), 1.0 + 2.0 * f64::exp(-1.0), 0.002);
    let shared = run("c1 a 0 1n ic=4\nc2 a b 3n ic=0\nr1 b 0 1\n.tran 1n 100n uic");
    assert_near(shared.last("v(a)"), 1.0, 1e-4);
    let coil = run("l1 a 0 1m ic=2\nr1 a 0 1\n.tran 10u 1m uic");
    assert_near(coil.last("i(l1)"), 2.0 * f64::exp(-1.0), 0.002);
}

#[test]
fn a_nodeset_picks_the_state_of_a_latch() {
    let latch = "vdd vdd 0 3\n.model n nmos vto=0.7 kp=100u\n.model p pmos vto=-0.7 kp=100u
        m1 a b 0 0 n\nm2 a b vdd vdd p\nm3 b a 0 0 n\nm4 b a vdd vdd p\n.op";
    assert_near(run(&format!("{latch}\n.nodeset v(a)=2.5")).last("v(a)"), 3.0, 1e-6);
    assert_near(run(&format!("{latch}\n.nodeset v(b)=2.5")).last("v(b)"), 3.0, 1e-6);
}

#[test]
fn a_long_chain_of_gain_finds_its_operating_point() {
    let stages: String =
        (0..300).map(|k| format!("mn{k} n{0} n{k} 0 0 n\nmp{k} n{0} n{k} vdd vdd p\n", k + 1)).collect();
    let results = run(&format!("vdd vdd 0 5\nvin n0 0 5\n.model n nmos vto=0.7\n.model p pmos vto=-0.7\n{stages}.op"));
    assert_near(results.last("v(n300)"), 5.0, 1e-6);
}

#[test]
fn dc_sweeps_nest_sources_temperature_and_elements() {
    let divider = "v1 a 0 0\ni1 0 b 0\nr1 a b 1k tc1=0.01\nr2 b 0 1k\n";
    let nested = run(&format!("{divider}.dc v1 0 2 1 i1 0 1m 1m"));
    assert_eq!(nested.waves[0].axis, [0.0, 1.0, 2.0, 0.0, 1.0, 2.0]);
    assert_near(nested.last("v(b)"), 1.5, 1e-9);
    assert_near(run(&format!("{divider}.dc v1 0 3 1 temp 27 127 100")).last("v(b)"), 1.0, 1e-9);
    let by_resistor = run("v1 a 0 4\nr1 a b 1k\nr2 b 0 1k\n.dc r2 1k 3k 1k");
    assert_eq!(by_resistor.waves[0].axis, [1e3, 2e3, 3e3]);
    assert_near(by_resistor.last("v(b)"), 3.0, 1e-9);
}

#[test]
fn ac_gives_a_source_the_current_of_its_load_and_linearises_a_diode() {
    let results =
        run("v1 a 0 ac 2 90\nr1 a 0 1k ac=500\nc1 a 0 1n\ni1 0 d 1m ac 1\nd1 d 0 dd\n.model dd d\n.ac lin 1 1meg 1meg");
    let phasor = |name| match &results.waves[0].signal(name).unwrap().values {
        Values::Complex(values) => values[0],
        Values::Real(_) => panic!("{name} is real"),
    };
    assert_near(phasor("i(v1)").re, 2.0 * TAU * 1e-3, 1e-9);
    assert_near(phasor("i(v1)").im, -2.0 / 500.0, 1e-9);
    assert_near(phasor("v(d)").re, 25.865, 1e-3);
}

#[test]
fn a_linear_grid_is_factored_once_for_each_step_size() {
    let cell =
        |k: usize| format!("ra{k} n{k} n{} 1\nrb{k} n{k} n{} 1\nc{k} n{k} 0 1p\n", (k + 1) % 900, (k + 30) % 900);
    let grid: String = (0..900).map(cell).collect();
    let counts = run(&format!("{grid}rs n0 0 1\ni1 0 n450 pulse(0 1 0 100p 100p 300p 1n)\n.tran 10p 20n")).statistics;
    assert_eq!((counts.boundary, counts.iterations), (0, 0));
    // Each of the 20 cycles takes about 58 steps, at a tolerance that follows its ripple.
    assert!(counts.steps < 1250 && counts.interior_factorisations < 50, "{counts:?}");
}

#[test]
fn newton_sees_only_the_ends_of_a_ladder() {
    let ladder: String =
        (0..200).map(|k| format!("r{k} n{k} m{k} 0.5\nl{k} m{k} n{0} 20p\nc{k} n{0} 0 4f\n", k + 1)).collect();
    let results =
        run(&format!("v1 in 0 pulse(0 2 0 50p)\nd1 in n0 dd\nd2 n200 0 dd\n.model dd d\n{ladder}.tran 1p 1n"));
    let counts = results.statistics;
    assert_eq!((counts.unknowns, counts.boundary), (401, 2));
    assert!(counts.steps < 1500 && counts.iterations < 2 * counts.steps + 100, "{counts:?}");
}
