use crate::common::{Readings, assert_near, refusal, run};

#[test]
fn a_lossless_line_follows_its_lattice_diagram() {
    let results = run("v1 in 0 pwl(0 0 10p 1)\nr1 in a 150\nt1 a 0 b 0 z0=50 td=1n\n.tran 10p 6n
        .measure first find v(b) at=2n\n.measure second find v(b) at=4n\n.measure arrival when v(b)=0.25");
    assert_near(results.measure("first"), 0.5, 1e-3);
    assert_near(results.measure("second"), 0.75, 1e-3);
    assert_near(results.measure("arrival"), 1.005e-9, 1e-3);
}

#[test]
fn a_lossy_line_has_its_resistance_at_dc_and_its_attenuation_at_the_front() {
    for line in [
        "o1 a 0 b 0 w\n.model w ltra r=20 l=250n c=100p len=1",
        "y1 a 0 b 0 w\n.model w txl r=20 l=250n c=100p length=1",
    ] {
        assert_near(run(&format!("v1 a 0 1\nr1 b 0 50\n{line}\n.op")).last("v(b)"), 50.0 / 70.0, 1e-3);
        let results =
            run(&format!("v1 a 0 pwl(0 0 5p 1)\nr1 b 0 50\n{line}\n.tran 10p 200n\n.measure front find v(b) at=5.02n"));
        assert_near(results.measure("front"), f64::exp(-0.2), 5e-3);
        assert_near(results.last("v(b)"), 50.0 / 70.0, 1e-3);
    }
}

#[test]
fn a_line_far_shorter_than_the_edge_is_a_capacitor_and_needs_no_tiny_steps() {
    let results =
        run("v1 in 0 pwl(0 0 1p 1)\nr1 in a 100k\nt1 a 0 b 0 z0=50 td=1p\n.tran 10p 20n\n.measure half when v(b)=0.5");
    assert_near(results.measure("half"), 2e-9 * 2f64.ln(), 0.01);
    assert!(results.statistics.steps < 2000, "{:?}", results.statistics);
}

#[test]
fn a_coupled_pair_with_unequal_resistances_has_them_at_dc() {
    let results = run("v1 a0 0 1\nv2 a1 0 2\nr1 b0 0 10\nr2 b1 0 10\nw1 a0 a1 0 b0 b1 0 n=2 l=0.5 rlgcmodel=w
        .model w w modeltype=rlgc n=2 lo=300n 60n 350n co=100p -15p 90p ro=4 0 10 rs=1m 0.2m 2m\n.op");
    assert_near(results.last("v(b0)"), 10.0 / 12.0, 2e-3);
    assert_near(results.last("v(b1)"), 20.0 / 15.0, 2e-3);
}

#[test]
fn impossible_lines_are_refused() {
    let pair = |length: &str, card: &str| {
        refusal(&format!("w1 a b 0 c d 0 n=2 l={length} rlgcmodel=w\n.model w w n=2 {card}\n.op"))
    };
    assert!(pair("1", "lo=1n 1n co=1p 0 1p").contains("`lo` has 2 values, but 2 conductors need 3"));
    assert!(pair("1", "lo=1n 2n 1n co=1p 0 1p").contains("in L, entry (2,2)"));
    assert!(pair("-1", "lo=1n 0 1n co=1p 0 1p").contains("length must be above zero"));
}

#[test]
fn a_table_of_constants_is_the_line_with_those_constants() {
    let table =
        |name: &str, value: &str| format!(".model {name} sp n=1 spacing=nonuniform data=(2 0 {value} 10g {value})\n");
    let results = run(&format!(
        "v1 a 0 pwl(0 0 5p 1)\nr1 b 0 50\nw1 a 0 b 0 n=1 l=1 tablemodel=w\n.model w w modeltype=table n=1 rmodel=r lmodel=l cmodel=c
        {}{}{}.tran 10p 200n\n.measure front find v(b) at=5.02n",
        table("r", "20"), table("l", "250n"), table("c", "100p")
    ));
    assert_near(results.measure("front"), f64::exp(-0.2), 5e-3);
    assert_near(results.last("v(b)"), 50.0 / 70.0, 1e-3);
}

const LOSSY_PAIR: &str = "w1 a0 a1 0 b0 b1 0 n=2 l=0.1 rlgcmodel=w
    .model w w n=2 lo=300n 60n 350n co=100p -15p 90p ro=4 0 10 rs=1m 0.2m 2m gd=10p -1p 10p\n";

#[test]
fn a_pair_with_skin_and_dielectric_loss_is_the_same_in_ac_and_in_time() {
    let results = run(&format!(
        "{LOSSY_PAIR}v1 in 0 ac 1 sin(0 1 1g)\nr0 in a0 50\nr1 a1 0 50\nr2 b0 0 50\nr3 b1 0 50\n.ac list 1g 2g\n.tran 10p 40n
        .measure ac own find vi(b0) at=1g\n.measure ac other find vi(b1) at=1g"
    ));
    assert!((results.last("v(b0)") - results.measure("own")).abs() < 3e-3);
    assert!((results.last("v(b1)") - results.measure("other")).abs() < 1e-3);
}

#[test]
fn a_ring_between_a_short_and_an_open_end_dies_away() {
    let results = run(&format!(
        "{LOSSY_PAIR}v1 a0 0 pwl(0 0 0.1n 1 0.2n 0)\nv2 a1 0 0\n.tran 1n 2u\n.measure late pp v(b0) from=1.9u"
    ));
    assert!(results.measure("late") < 1e-4);
}

/// With little loss H = exp(−s·T − a·√s), where a = Rs·length/(2·Z0·√π), whose step response is erfc(a/2√(t − T)).
#[test]
fn skin_effect_gives_an_error_function_at_any_length() {
    for length in [1e-3, 1e-2, 0.1, 1.0] {
        let (flight, spread) = (5e-9 * length, 1.2e-3 * length / (100.0 * std::f64::consts::PI.sqrt()));
        let results = run(&format!(
            ".model w w n=1 lo=250n co=100p rs=1.2m\nw1 a 0 b 0 n=1 l={length} rlgcmodel=w
            v1 in 0 pwl(0 0 {} 2)\nr1 in a 50\nr2 b 0 50\n.tran {flight} {}",
            0.01 * flight,
            1.105 * flight
        ));
        assert_near(1.0 - results.last("v(b)"), libm::erf(spread / (2.0 * (0.1 * flight).sqrt())), 0.05);
    }
}

/// v(a) = k·(u(t) + (1 + Γs)·Σ Γlⁿ·Γsⁿ⁻¹·u(t − 2nT)), whether the edge is shorter or longer than the line.
#[test]
fn corners_stay_sharp_through_reflections() {
    let (at_source, at_load) = (600.0 / 700.0, -35.0 / 65.0f64);
    for rise in [0.13, 0.7, 1.7, 5.0, 12.0, 30.0] {
        let results = run(&format!(
            "v1 in 0 pwl(0 0 {rise}n 1)\nr1 in a 650\nt1 a 0 b 0 z0=50 td=1n\nr2 b 0 15\n.tran {}n {}n",
            rise / 10.0,
            6.0 * rise + 10.0
        ));
        let edge = |time: f64| (1e9 * time / rise).clamp(0.0, 1.0) / 14.0;
        let exact = |time: f64| {
            let echo = |n: i32| (at_load * at_source).powi(n) / at_source * edge(time - 2e-9 * f64::from(n));
            edge(time) + (1.0 + at_source) * (1..60).map(echo).sum::<f64>()
        };
        let (times, got) = (&results.waves[0].axis, results.waves[0].real("v(a)").unwrap());
        let peak = got.iter().copied().fold(0.0, f64::max);
        for (time, got) in times.windows(2).zip(got.windows(2)) {
            let off = (got[0] + got[1]) / 2.0 - exact((time[0] + time[1]) / 2.0);
            assert!(off.abs() < 5e-3 * peak, "{off:e} at {:e} with an edge of {rise} ns", time[0]);
        }
    }
}
