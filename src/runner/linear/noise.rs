//! The results of `.noise`, under ngspice's names, and the ranking of the elements.

use std::fmt::Write;

use super::request::LinearRequest;
use super::{Report, source_named};
use crate::analysis::Task;
use crate::analysis::small_signal::noise::{self, Powers, Share};
use crate::error::{Result, bail, error};
use crate::runner::job::plan::Plan;
use crate::runner::job::request::Request;
use crate::runner::job::signals::Signal;
use crate::runner::job::{Job, Outcome};
use crate::runner::report::print::scientific;
use crate::runner::report::spread::share_bars;
use crate::waveform::plot::{Axis, Mark, Panel, Series};
use crate::waveform::{Kind, Values};

const RANKED: usize = 10;

fn sum(shares: &[Share]) -> Powers {
    [0, 1].map(|k| shares.iter().map(|share| share.total[k]).sum())
}

/// Each kind of noise of each element, and the element as a whole, by the end of its name: `_q1_rb`, `_q1`.
fn groups(shares: &[Share]) -> impl Iterator<Item = (String, &[Share])> {
    shares.chunk_by(|a, b| a.element == b.element).flat_map(|own| {
        let start = format!("{}{}", &own[own.len() - 1].name[..1], own[0].element);
        let parts: Vec<_> = own.chunks(1).map(|part| (format!("{start}{}", part[0].name), part)).collect();
        parts.into_iter().chain([(start, own)])
    })
}

impl Job<'_> {
    pub(super) fn noise(
        self,
        task: Task,
        request: &LinearRequest,
        plan: &Plan,
        outcome: &mut Outcome,
    ) -> Result<Report> {
        let LinearRequest::Noise { output, input, frequencies, by_device } = request else {
            return Ok(Report::default());
        };
        let of_ac = || {
            plan.requests
                .iter()
                .find_map(|(request, _)| if let Request::Ac(frequencies) = request { Some(frequencies) } else { None })
        };
        let frequencies = Some(frequencies)
            .filter(|own| !own.is_empty())
            .or_else(of_ac)
            .ok_or_else(|| error!("`.noise` needs frequencies, or an `.ac` for them"))?;
        if frequencies[0] <= 0.0 {
            bail!("the frequencies of `.noise` must be above zero");
        }
        let ends = (output.target(task.circuit)?, source_named(task.circuit, input)?);
        let (spectrum, shares) = noise::run(task, ends, frequencies, *by_device, &mut outcome.statistics)?;
        let root = |power: f64| if task.options.squares_noise { power } else { power.sqrt() };
        let column = |k: usize| Values::Real(spectrum.iter().map(|powers| root(powers[k])).collect());
        let own_spectrum = |(name, parts): (String, &[Share])| {
            (
                format!("onoise{name}"),
                Values::Real(
                    (0..spectrum.len()).map(|k| root(parts.iter().map(|part| part.spectrum[k]).sum())).collect(),
                ),
            )
        };
        let spectra = [("onoise_spectrum".into(), column(0)), ("inoise_spectrum".into(), column(1))]
            .into_iter()
            .chain(groups(&shares).filter(|_| *by_device).map(own_spectrum));
        let mut report =
            Report { waves: vec![self.waves(Kind::Noise, Some(frequencies), spectra)], ..Report::default() };
        let units = [matches!(output, Signal::Voltage(..)), !input.starts_with('i')]
            .map(|is_voltage| if is_voltage { "V/√Hz" } else { "A/√Hz" });
        let log = |label: &str, unit: &str| Axis { is_log: true, ..Axis::new(label, unit) };
        for (k, label) in [format!("noise of {}", output.name()), format!("referred to {input}")]
            .into_iter()
            .enumerate()
            .filter(|_| frequencies.len() > 1)
        {
            let line = Mark::Line(
                frequencies.iter().zip(&spectrum).map(|(&hertz, powers)| (hertz, powers[k].sqrt())).collect(),
            );
            report.panels.push(Panel::new(log("frequency", "Hz"), log(&label, units[k]), vec![Series::new("", line)]));
        }
        if frequencies.len() == 1 {
            report.text = format!(
                "onoise_spectrum = {}\ninoise_spectrum = {}\n",
                scientific(root(spectrum[0][0])),
                scientific(root(spectrum[0][1]))
            );
            return Ok(report);
        }
        let totals = |(name, parts): (String, &[Share])| {
            ["onoise", "inoise"]
                .into_iter()
                .zip(sum(parts))
                .map(move |(side, power)| (format!("{side}_total{name}"), root(power)))
        };
        let whole: Vec<_> = totals((String::new(), &shares)).collect();
        report.text = whole.iter().map(|(name, value)| format!("{name} = {}\n", scientific(*value))).collect();
        let all = whole.into_iter().chain(groups(&shares).filter(|_| *by_device).flat_map(totals));
        report.waves.push(self.waves(
            Kind::NoiseTotal,
            None,
            all.map(|(name, value)| (name, Values::Real(vec![value]))),
        ));
        rank(&shares, &mut report);
        Ok(report)
    }
}

/// The elements by their share of the output's noise power, each with its largest kind.
fn rank(shares: &[Share], report: &mut Report) {
    let (whole, mut elements) = (sum(shares)[0], shares.chunk_by(|a, b| a.element == b.element).collect::<Vec<_>>());
    elements.retain(|own| sum(own)[0] > 0.0);
    elements.sort_by(|a, b| sum(b)[0].total_cmp(&sum(a)[0]));
    elements.truncate(RANKED);
    let width = elements.iter().map(|own| own[0].element.len()).fold("element".len(), usize::max);
    _ = writeln!(report.text, "{:<width$}   share   rms at the output   mostly", "element");
    for own in &elements {
        let (power, largest) = (
            sum(own)[0],
            own.iter().max_by(|a, b| a.total[0].total_cmp(&b.total[0])).map_or("", |part| &part.name[1..]),
        );
        _ = writeln!(
            report.text,
            "{:<width$} {:>5.1} %   {:<17}   {largest}",
            own[0].element,
            100.0 * power / whole,
            scientific(power.sqrt())
        );
    }
    let bars = share_bars(elements.iter().map(|own| (own[0].element.clone(), sum(own)[0] / whole)).collect());
    report.panels.extend(
        (!bars.is_empty()).then(|| Panel::new(Axis::new("rank", ""), Axis::new("share of the noise power", "%"), bars)),
    );
}
