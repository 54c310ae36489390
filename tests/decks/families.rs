//! Seeded families of random circuits. A run at the defaults must agree with a far stricter one, also beside an unrelated
//! 600 V rail, and also in a run that is a thousand times as long.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};

use crate::common::{Readings, run_measures};
use crate::hard::models;

const SEEDS: u64 = 8;

struct Dice(ChaCha8Rng);

impl Dice {
    /// Evenly spread in its logarithm.
    fn between(&mut self, low: f64, high: f64) -> f64 {
        low * (high / low).powf(f64::from(self.0.next_u32()) / f64::from(u32::MAX))
    }
}

/// Elements and the measures `a` and `b`, and the time by which its sources have stopped and it is measured.
type Circuit = (String, f64);

/// So many cycles of a sine, and then silence.
fn burst(volts: f64, hertz: f64, cycles: f64) -> String {
    let point = |k: u32| {
        format!(
            "\n+ {:e} {:e}",
            f64::from(k) / 16.0 / hertz,
            volts * (f64::from(k) * std::f64::consts::FRAC_PI_8).sin()
        )
    };
    format!("pwl({})", (0..=(16.0 * cycles) as u32).map(point).collect::<String>())
}

fn rectifier(dice: &mut Dice) -> Circuit {
    let (volts, hertz, load) = (dice.between(0.5, 300.0), dice.between(50.0, 1e5), dice.between(1e3, 1e6));
    let (farads, stop) = (dice.between(5.0, 200.0) / (hertz * load), 12.0 / hertz);
    let window = format!("from={:e} to={stop:e}", 10.0 / hertz);
    let deck = format!(
        "v1 in 0 {}\nrs in a {:e}\nd1 a o dpwr\nc1 o 0 {farads:e}\nr1 o 0 {load:e}
        .measure tran a pp v(o) {window}\n.measure tran b rms i(v1) {window}",
        burst(volts, hertz, 12.0),
        load * dice.between(1e-5, 1e-3)
    );
    (deck, stop)
}

fn amplifier(dice: &mut Dice) -> Circuit {
    let (volts, hertz, ohms) = (dice.between(1e-4, 3e-2), dice.between(1e4, 1e6), dice.between(1e3, 2e4));
    let deck = format!(
        "vcc vcc 0 {:e}\nv1 in 0 {}\nci in b {:e}\nr1 vcc b {:e}\nr2 b 0 {:e}\nq1 c b e qn\nrc vcc c {ohms:e}\nre e 0 {:e}
        ce e 0 {:e}\n.measure tran a pp v(c) from={:e} to={stop:e}\n.measure tran b pp i(vcc) from={:e} to={stop:e}",
        dice.between(6.0, 24.0),
        burst(volts, hertz, 6.0),
        1.0 / (hertz * ohms),
        16.0 * ohms,
        4.0 * ohms,
        ohms / 3.0,
        dice.between(1.0, 30.0) / (hertz * ohms),
        4.0 / hertz,
        4.0 / hertz,
        stop = 6.0 / hertz
    );
    (deck, 6.0 / hertz)
}

fn gates(dice: &mut Dice) -> Circuit {
    let (volts, edge) = (dice.between(1.2, 2.0), dice.between(1e-11, 2e-9));
    let stage = |k: usize| {
        let (width, ohms, farads) = (dice.between(5e-7, 8e-6), dice.between(10.0, 2e3), dice.between(2e-15, 1e-13));
        format!("x{k} n{k} d{k} vdd inv w={width:e}\nr{k} d{k} n{0} {ohms:e}\nc{k} n{0} 0 {farads:e}\n", k + 1)
    };
    let deck = format!(
        "vdd vdd 0 {volts:e}\nv1 n0 0 pwl(0 0 1n 0 {:e} {volts:e})\n{}.measure tran b integ i(vdd) from=0 to=20n
        .measure tran a trig v(n0) val={half:e} rise=1 targ v(n4) val={half:e} rise=1",
        1e-9 + edge,
        (0..4).map(stage).collect::<String>(),
        half = volts / 2.0
    );
    (deck, 2e-8)
}

fn active_filter(dice: &mut Dice) -> Circuit {
    let (volts, hertz, quality) = (dice.between(1e-3, 1.0), dice.between(1e2, 1e4), dice.between(1.0, 8.0));
    let farads = 1.0 / (std::f64::consts::TAU * hertz * 1e4);
    let deck = format!(
        "v1 in 0 pwl(0 0 {:e} {volts:e})\nr1 in a 10k\nr2 a b 10k\nc1 a o {:e}\nc2 b 0 {:e}\nx1 b o o ota gbw=20meg
        .measure tran a pp v(o) from={:e} to={stop:e}\n.measure tran b when v(o)={volts:e} rise=2",
        0.01 / hertz,
        2.0 * quality * farads,
        farads / (2.0 * quality),
        1.5 * quality / hertz,
        stop = 16.0 / hertz
    );
    (deck, 16.0 / hertz)
}

fn converter(dice: &mut Dice) -> Circuit {
    let (volts, period, load) = (dice.between(5.0, 100.0), dice.between(1e-6, 1e-4), dice.between(1.0, 50.0));
    let deck = format!(
        "v1 in 0 {volts:e}\nvg g 0 pulse(0 1 0 {edge:e} {edge:e} {:e} {period:e} 60)\ns1 in x g 0 sw\nd1 0 x dsch\nl1 x o {:e}
        rp x o {:e}\nc1 o 0 {:e}\nrl o 0 {load:e}
        .measure tran a pp v(o) from={from:e} to={stop:e}\n.measure tran b avg i(v1) from={from:e} to={stop:e}",
        period * dice.between(0.2, 0.7),
        period * load * dice.between(0.2, 3.0),
        50.0 * load,
        period / load * dice.between(1.0, 6.0),
        edge = period / 200.0,
        from = 57.0 * period,
        stop = 59.0 * period
    );
    (deck, 60.0 * period)
}

#[test]
fn the_defaults_agree_with_a_far_stricter_run() {
    let families: [fn(&mut Dice) -> Circuit; 5] = [rectifier, amplifier, gates, active_filter, converter];
    let (models, mut misses) = (models(), Vec::new());
    for ((family, make), seed) in
        families.iter().enumerate().flat_map(|family| (0..SEEDS).map(move |seed| (family, seed)))
    {
        let (circuit, stop) = make(&mut Dice(ChaCha8Rng::seed_from_u64(seed)));
        let simulate = |extra: &str, stop: f64| {
            let results = run_measures(&format!("{models}{circuit}\n{extra}\n.tran {:e} {stop:e}", stop / 200.0));
            [results.measure("a"), results.measure("b")]
        };
        let rail = format!("vhv hv 0 pulse(0 600 {0:e} {0:e})\nrhv hv hw 1k\nchv hw 0 {1:e}", stop / 100.0, stop / 1e4);
        let want = simulate(".option reltol=1e-6 vntol=1e-9", stop);
        for (extra, times) in [("", 1.0), (&*rail, 1.0), ("", 1e3), (&*rail, 1e3)] {
            let got = simulate(extra, times * stop);
            // The defaults promise nothing below `vntol`, which a filter's stop band comes near.
            if (0..2)
                .any(|k| (got[k] - want[k]).abs() > (0.01 * want[k].abs()).max(if family == 3 { 1e-6 } else { 0.0 }))
            {
                misses.push(format!("family {family}, seed {seed}, {times} times, `{extra:.3}`: {got:?} for {want:?}"));
            }
        }
    }
    assert!(misses.is_empty(), "{misses:#?}");
}
