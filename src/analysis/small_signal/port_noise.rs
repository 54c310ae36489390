//! The noise parameters of a two-port, from the correlation of its short-circuit noise currents. See Hillbrand and Russer, "An
//! efficient method for computer aided noise analysis of linear amplifier networks".

use num_complex::Complex64;

use super::noise::contributions;
use super::{Factored, Linearised, dot};
use crate::analysis::{Statistics, Task};
use crate::circuit::equations::{Equations, Probes, Target};
use crate::error::{Result, bail};
use crate::units::BOLTZMANN;

/// The noise figure and its least value in dB, the noise resistance, and the source's reflection for that least value.
pub const NAMES: [&str; 4] = ["nf", "nfmin", "rn", "sopt"];

/// As in ngspice, the source has the circuit's temperature.
pub fn run(task: Task, frequencies: &[f64], statistics: &mut Statistics) -> Result<Vec<[Complex64; 4]>> {
    let mut ports = task.circuit.ports.clone();
    ports.sort_by(|a, b| a.number.total_cmp(&b.number));
    let [first, second] = ports[..] else { bail!("a noise figure needs two ports, and there are {}", ports.len()) };
    let (equations, kelvin) = (Equations::unreduced(task.circuit, task.plans), task.options.conditions.temperature);
    let system = Linearised::new(task, &equations, &Probes::default(), false, statistics)?;
    let (contributions, mut results) = (contributions(&system, kelvin), Vec::new());
    let rows = [first, second].map(|port| system.row(Target { plus: port.plus, minus: port.minus }));
    let take = |hertz: f64, adjoints: [Vec<Complex64>; 2]| {
        // With Z the impedances of the terminated ports, the currents are Z⁻¹ times the ports' voltages.
        let z = |i: usize, j: usize| dot(&adjoints[i], &rows[j]);
        let determinant = z(0, 0) * z(1, 1) - z(0, 1) * z(1, 0);
        let y = [[z(1, 1), -z(0, 1)], [-z(1, 0), z(0, 0)]].map(|row| row.map(|entry| entry / determinant));
        let currents =
            y.map(|[p, q]| adjoints[0].iter().zip(&adjoints[1]).map(|(a, b)| p * a + q * b).collect::<Vec<_>>());
        let correlation = |i: usize, j: usize| {
            contributions.iter().map(|part| part.correlation(hertz, [&currents[i], &currents[j]])).sum::<Complex64>()
                / (4.0 * BOLTZMANN * kelvin)
        };
        let (source, output) = (1.0 / first.ohms, correlation(1, 1).re.max(f64::MIN_POSITIVE));
        let (ohms, cross) = (output / y[1][0].norm_sqr(), correlation(0, 1));
        let (correlated, uncorrelated) =
            (y[0][0] - source - y[1][0] * cross / output, (correlation(0, 0).re - cross.norm_sqr() / output).max(0.0));
        let best = Complex64::new((correlated.re * correlated.re + uncorrelated / ohms).sqrt(), -correlated.im);
        let figure = 1.0 + (uncorrelated + ohms * (source + correlated).norm_sqr()) / source;
        let least = 1.0 + 2.0 * ohms * (correlated.re + best.re);
        results.push([
            (10.0 * figure.log10()).into(),
            (10.0 * least.log10()).into(),
            ohms.into(),
            (source - best) / (source + best),
        ]);
        task.check_stop()
    };
    system.sweep(
        frequencies,
        statistics,
        |_, mut factored: Factored| rows.clone().map(|row| factored.solve_transposed(row)),
        take,
    )?;
    Ok(results)
}
