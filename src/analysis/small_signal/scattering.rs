//! S-parameters: each port's source is driven in turn, and Sᵢⱼ = (2·vᵢ − δᵢⱼ)·√(z0ⱼ/z0ᵢ).

use faer::Mat;
use num_complex::Complex64;

use super::ac;
use crate::analysis::{Sink, Statistics, Task};
use crate::circuit::equations::Target;
use crate::error::{Result, bail, error};
use crate::waveform::network::signal_values;

/// Reports [`signal_values`], whatever the task's targets are.
pub fn run(task: Task, frequencies: &[f64], sink: &mut Sink, statistics: &mut Statistics) -> Result<()> {
    let (mut ports, sources) = (task.circuit.ports.clone(), &task.circuit.sources);
    ports.sort_by(|a, b| a.number.total_cmp(&b.number));
    if ports.is_empty() {
        return Err(
            error!("S-parameters need a port").with_help("write `v1 a 0 portnum=1 z0=50` or `p1 a 0 port=1 z0=50`")
        );
    } else if let Some((wanted, port)) = (1..).zip(&ports).find(|(wanted, port)| port.number != f64::from(*wanted)) {
        bail!(sources[port.source].span => "ports are numbered from 1 with no gap or repeat, but this is {} where {wanted} is due", port.number);
    }
    let targets: Vec<Target> = ports.iter().map(|port| Target { plus: port.plus, minus: port.minus }).collect();
    let driving = |source: usize| (0..sources.len()).map(|other| f64::from(other == source).into()).collect();
    let excitations: Vec<Vec<Complex64>> = ports.iter().map(|port| driving(port.source)).collect();
    let (count, references): (_, Vec<f64>) = (ports.len(), ports.iter().map(|port| port.ohms).collect());
    let mut convert = |frequency: f64, values: &[f64]| {
        let volts = |i: usize, j: usize| Complex64::new(values[2 * (j * count + i)], values[2 * (j * count + i) + 1]);
        let scattering = Mat::from_fn(count, count, |i, j| {
            (2.0 * volts(i, j) - f64::from(i == j)) * (references[j] / references[i]).sqrt()
        });
        sink(frequency, &signal_values(&scattering, &references))
    };
    ac::respond(Task { targets: &targets, ..task }, frequencies, &excitations, &mut convert, statistics)
}
