//! HFSS refers its S-parameters to each port's own impedance, and gives that in a comment after every frequency.

use faer::linalg::solvers::Solve;
use num_complex::Complex64;

use crate::error::{Result, bail};
use crate::waveform::Waves;
use crate::waveform::network::{Matrix, Network, signal_values};

/// How the waves are defined where an impedance is complex. Other tools name theirs in a comment.
#[derive(Clone, Copy, Default)]
enum Definition {
    #[default]
    Travelling,
    Power,
    Pseudo,
}

#[derive(Default)]
pub struct PortImpedances {
    /// The numbers of each comment: a real and an imaginary part for each port, or for each entry of a matrix.
    comments: Vec<Vec<f64>>,
    /// Whether a comment of bare numbers would continue the last.
    pub is_open: bool,
    definition: Definition,
}

impl PortImpedances {
    pub fn read_comment(&mut self, line: &str) {
        let text = line.trim_start_matches(['!', ' ', '\t']).to_lowercase();
        let numbers = |text: &str| text.split_whitespace().map(|word| word.parse().ok()).collect::<Option<Vec<f64>>>();
        match (text.strip_prefix("port impedance").and_then(numbers), numbers(&text), self.comments.last_mut()) {
            (Some(first), ..) => {
                self.comments.push(first);
                self.is_open = true;
            }
            (_, Some(more), Some(last)) if self.is_open => last.extend(more),
            _ if text.contains("uses the power definition") => self.definition = Definition::Power,
            _ if text.contains("uses the pseudo definition") => self.definition = Definition::Pseudo,
            _ => self.is_open = false,
        }
    }

    /// Real, constant impedances become the references. Any others are renormalised to the `stated` ones.
    pub fn apply(&self, waves: &mut Waves, stated: &[f64]) -> Result<()> {
        let (ports, points) = (stated.len(), waves.axis.len());
        if self.comments.is_empty() {
            return Ok(());
        } else if self.comments.len() != points {
            bail!("{} of the {points} frequencies have a `! Port Impedance` comment", self.comments.len());
        }
        let of_ports = |numbers: &Vec<f64>| {
            let stride =
                [(ports, 1), (ports * ports, ports + 1)].into_iter().find(|(count, _)| 2 * count == numbers.len());
            let Some((_, stride)) = stride else {
                bail!("a `! Port Impedance` comment has {} numbers for {ports} ports", numbers.len())
            };
            Ok(numbers.chunks(2).step_by(stride).map(|pair| Complex64::new(pair[0], pair[1])).collect())
        };
        let impedances: Vec<Vec<Complex64>> = self.comments.iter().map(of_ports).collect::<Result<_>>()?;
        let is_plain = impedances
            .iter()
            .all(|own| *own == impedances[0] && own.iter().all(|ohms| ohms.im == 0.0 && ohms.re > 0.0));
        let references: Vec<f64> =
            if is_plain { impedances[0].iter().map(|ohms| ohms.re).collect() } else { stated.into() };
        let (network, mut referred) = (Network::of(waves)?, Waves::new(&waves.header()));
        for (point, own) in impedances.iter().enumerate() {
            let scattering = network.scattering(point);
            let scattering = if is_plain { scattering } else { self.renormalise(&scattering, own, stated) };
            referred.push(waves.axis[point], &signal_values(&scattering, &references));
        }
        *waves = referred;
        Ok(())
    }

    /// The incident waves a give voltages V·a and currents I·a, and the new waves are (V ± R·I)·a / 2√R.
    fn renormalise(&self, scattering: &Matrix, own: &[Complex64], references: &[f64]) -> Matrix {
        let waves = |sign: f64| {
            Matrix::from_fn(own.len(), own.len(), |column, row| {
                let (ohms, incident, reflected) =
                    (own[row], Complex64::from(f64::from(row == column)), scattering[(row, column)]);
                let (volts, amperes) = match self.definition {
                    Definition::Travelling => {
                        (ohms.sqrt() * (incident + reflected), (incident - reflected) / ohms.sqrt())
                    }
                    Definition::Power => (
                        (ohms.conj() * incident + ohms * reflected) / ohms.re.sqrt(),
                        (incident - reflected) / ohms.re.sqrt(),
                    ),
                    Definition::Pseudo => {
                        let scale = ohms.norm() / ohms.re.sqrt();
                        (scale * (incident + reflected), scale * (incident - reflected) / ohms)
                    }
                };
                (volts + sign * references[row] * amperes) / references[row].sqrt()
            })
        };
        // Both are transposed, since S′ = B·A⁻¹.
        waves(1.0).partial_piv_lu().solve(waves(-1.0)).transpose().to_owned()
    }
}
