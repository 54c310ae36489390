//! `.wiredelay`: a wire's delay from two poles, with its real return and with a perfect one.

use num_complex::Complex64;

use super::{Findings, Statement};
use crate::error::{Result, bail, error};
use crate::wire::inversion::step_crossing;
use crate::wire::ladder::Ladder;
use crate::wire::two_pole::TwoPole;

/// The paper's own accuracy.
const TRUSTED_SHARE: f64 = 0.1;
/// The delay goes as the fourth root of the frequency at most, so each round gains more than half a digit.
const ROUNDS: usize = 8;

pub fn estimate(statement: &Statement) -> Result<Findings> {
    let (wire, length) = (statement.fixture().wire(statement.named("wire")?)?, statement.needed("length")?);
    let (source_ohms, source_henries, load) =
        (statement.optional("rs")?, statement.optional("ls")?, statement.optional("cl")?);
    let (level, factor) = (statement.given.or("level", 0.9), statement.given.get("k"));
    statement.finish_reading()?;
    if level <= 0.0 || level >= 1.0 || wire.actual.conductance > 0.0 || wire.actual.capacitance + load == 0.0 {
        bail!("the model needs a `level` between 0 and 1, some capacitance, and a wire with no `g`");
    }
    let poles_with = |[ohms, henries]: [f64; 2], ladder: &Ladder| {
        TwoPole::new(
            [ohms, henries, ladder.capacitance].map(|per_metre| per_metre * length),
            source_ohms,
            source_henries,
            load,
        )
    };
    // The paper takes R and L at DC. Skin effect has no L there, so then they are taken at the response's own frequency.
    let poles_of = |ladder: &Ladder| {
        let rounds = if ladder.has_skin_effect() { ROUNDS } else { 0 };
        (0..rounds).fold(poles_with(ladder.at_dc().into(), ladder), |poles, _| {
            let omega = 1.0 / poles.crossing(0.5);
            let [series, _] = ladder.per_metre(Complex64::new(0.0, omega));
            poles_with([series.re, series.im / omega], ladder)
        })
    };
    let (poles, (r_dc, l_dc)) = (poles_of(&wire.actual), wire.actual.at_dc());
    let response = |s: Complex64| {
        let ([series, shunt], source) =
            (wire.actual.per_metre(s).map(|per_metre| per_metre * length), source_ohms + s * source_henries);
        let exponent = series.sqrt() * shunt.sqrt();
        let shape = if exponent.norm() > 1e-8 { exponent.sinh() / exponent } else { 1.0.into() };
        (exponent.cosh() * (1.0 + source * s * load) + shape * (source * shunt + series * s * load)).inv()
    };
    let (delay, exact) = (poles.crossing(level), step_crossing(response, level, poles.crossing(level)));
    if (delay / exact - 1.0).abs() > TRUSTED_SHARE {
        let warning = error!(
            "two poles do not describe this wire: their delay is {:+.0} % off the line's own",
            100.0 * (delay / exact - 1.0)
        );
        statement.scope.context.warn(warning.at(statement.span).with_help("use the result `exact`"));
    }
    let mut findings = vec![
        ("delay", delay),
        ("exact", exact),
        ("ideal", poles_of(&wire.ideal).crossing(level)),
        ("b1", poles.b1),
        ("b2", poles.b2),
        ("unit", poles.fitted_delay(1.0)),
        ("rdc", r_dc),
        ("ldc", l_dc),
        ("lhf", wire.actual.inductance),
        ("c", wire.actual.capacitance),
    ];
    findings.extend(factor.map(|factor| ("fitted", poles.fitted_delay(factor))));
    Ok(findings.into())
}
