//! `.four` and HSPICE's `.fft`, which are taken of a finished transient.

use super::fourier::{HARMONICS, render_harmonics};
use super::print::{resample, scientific};
use crate::circuit::Scope;
use crate::error::{Result, Span, bail, error};
use crate::netlist::Command;
use crate::netlist::fields::Field;
use crate::runner::job::signals::Curve;
use crate::waveform::plot::{Axis, Mark, Panel, Series};
use crate::waveform::{Kind, Signal, Values, Waves, spectrum};

const MOST_POINTS: f64 = 134_217_728.0;

enum Method {
    /// The fundamental, the number of harmonics and the number of periods.
    Harmonics(f64, usize, f64),
    Transform {
        ends: [Option<f64>; 2],
        points: usize,
        window: (String, f64),
        is_normalised: bool,
        fundamental: Option<f64>,
    },
}

pub struct SpectrumRequest {
    pub span: Span,
    pub curves: Vec<(String, Curve)>,
    method: Method,
}

impl SpectrumRequest {
    /// `.four frequency [harmonics [periods]] signals`, or `.fft signal name=value…`.
    pub fn read(scope: &Scope, command: &Command) -> Result<Self> {
        let (text, fields) = (scope.text(), command.fields(scope.text())?);
        let (plain, keyed) = fields.split_at(fields.iter().position(Field::is_keyed).unwrap_or(fields.len()));
        let numbers: Vec<f64> = plain.iter().map_while(|field| scope.number(field).ok()).collect();
        let curve = |field: &Field| {
            Ok((field.label(text).to_owned(), Curve::new(scope, &field.expression(text)?, true, &|_| Ok(None))?))
        };
        let (curves, given) =
            (plain[numbers.len()..].iter().map(curve).collect::<Result<Vec<_>>>()?, scope.parameters(keyed));
        let method = match (command.keyword.as_str(), &numbers[..]) {
            _ if curves.is_empty() => bail!(command.span => "`.{}` needs a signal", command.keyword),
            ("four", &[hertz, ref more @ ..]) if hertz > 0.0 && more.len() <= 2 => Method::Harmonics(
                hertz,
                more.first().map_or(HARMONICS, |count| count.clamp(1.0, 1e5) as usize + 1),
                more.get(1).map_or(1.0, |periods| periods.max(1.0)),
            ),
            ("fft", []) => {
                given.accept_unused("fmin fmax");
                let window = (given.word("window").unwrap_or("rect").to_owned(), given.positive("alfa", 3.0)?);
                spectrum::window(&window.0, window.1, 2).map_err(|error| error.at(given.span("window")))?;
                Method::Transform {
                    ends: [given.any(&["start", "from"]), given.any(&["stop", "to"])],
                    points: (given.or("np", 1024.0).clamp(4.0, MOST_POINTS) as usize).next_power_of_two(),
                    window,
                    is_normalised: given.word("format") != Some("unorm"),
                    fundamental: given.get("freq").filter(|&hertz| hertz > 0.0),
                }
            }
            _ => bail!(command.span => "`.four` needs a frequency above zero before its signals, and `.fft` none"),
        };
        given.check()?;
        match given.unused().first() {
            Some((key, parameter)) => Err(error!("`.{}` does not take `{key}`", command.keyword).at(parameter.span)),
            None => Ok(SpectrumRequest { span: command.span, curves, method }),
        }
    }

    /// The text, and for `.fft` each signal's spectrum with its picture.
    pub fn take(&self, transient: &Waves) -> Result<(String, Vec<(Waves, Panel)>)> {
        let (time, mut text, mut spectra) = (&transient.axis, String::new(), Vec::new());
        for (name, curve) in &self.curves {
            let values = curve.samples(transient)?;
            match &self.method {
                &Method::Harmonics(hertz, count, periods) => {
                    text += &render_harmonics(name, hertz, &spectrum::harmonics(time, &values, hertz, periods, count)?)
                }
                Method::Transform { ends, points, window, is_normalised, fundamental } => {
                    let (start, stop) = (ends[0].unwrap_or(time[0]), ends[1].unwrap_or(time[time.len() - 1]));
                    if !(start < stop && start >= time[0] - 1e-9 * stop && stop <= time[time.len() - 1] * (1.0 + 1e-9))
                    {
                        bail!("the window of `.fft` lies outside the run");
                    }
                    let grid: Vec<f64> =
                        (0..*points).map(|k| start + (stop - start) * k as f64 / *points as f64).collect();
                    let mut lines = spectrum::amplitudes(
                        &resample(time, &values, &grid),
                        &spectrum::window(&window.0, window.1, *points)?,
                        *points,
                    );
                    let largest =
                        (1..lines.len()).max_by(|&a, &b| lines[a].norm().total_cmp(&lines[b].norm())).unwrap_or(1);
                    let first = fundamental
                        .map_or(largest, |hertz| ((hertz * (stop - start)).round() as usize).clamp(1, lines.len() - 1));
                    let (size, distortion) = (
                        lines[first].norm(),
                        spectrum::distortion(&lines.iter().step_by(first).copied().collect::<Vec<_>>()),
                    );
                    text += &format!(
                        "FFT of {name}: {} at {} Hz, THD: {:.6} %\n",
                        scientific(size),
                        scientific(first as f64 / (stop - start)),
                        100.0 * distortion
                    );
                    lines.iter_mut().filter(|_| *is_normalised).for_each(|line| *line /= size);
                    let axis: Vec<f64> = (0..lines.len()).map(|line| line as f64 / (stop - start)).collect();
                    let decibels = Mark::Line(
                        axis.iter().zip(&lines).map(|(&hertz, line)| (hertz, 20.0 * line.norm().log10())).collect(),
                    );
                    let panel = Panel::new(
                        Axis::new("frequency", "Hz"),
                        Axis::new("amplitude", "dB"),
                        vec![Series::new(name.clone(), decibels)],
                    );
                    let signals = vec![Signal { name: name.clone(), values: Values::Complex(lines) }];
                    spectra.push((
                        Waves {
                            title: transient.title.clone(),
                            kind: Kind::Spectrum,
                            axis_name: "frequency".into(),
                            axis,
                            signals,
                        },
                        panel,
                    ));
                }
            }
        }
        Ok((text, spectra))
    }
}
