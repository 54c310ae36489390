//! The commands that put a transient on an even grid, and take its spectrum.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::error::{Result, bail, error};
use crate::runner::report::fourier::{self, render_harmonics};
use crate::runner::report::print::resample;
use crate::runner::script::Interpreter;
use crate::runner::script::functions::is_even;
use crate::runner::script::plots::Plot;
use crate::runner::script::value::{LONGEST_VECTOR, Scale, Vector, reals};
use crate::waveform::{Kind, spectrum};

type Named = Vec<(String, Vector)>;

/// The current plot's times, and the named vectors that lie over them; all of those if none is named.
fn signals(script: &mut Interpreter, list: &str) -> Result<(Vec<f64>, Named)> {
    let mut vectors = script.values(if list.trim().is_empty() { "ally" } else { list })?;
    let scale = script.plots.current().scale().filter(|scale| scale.name == "time" && scale.values.count() > 1);
    let time = reals(&scale.ok_or_else(|| error!("the current plot is no transient"))?.values).into_owned();
    if let Some((name, _)) =
        vectors.iter().find(|(_, vector)| vector.len() != time.len()).filter(|_| !list.trim().is_empty())
    {
        bail!("`{name}` is not as long as the time");
    }
    vectors.retain(|(name, vector)| vector.len() == time.len() && name != "time");
    Ok((time, vectors))
}

fn grid(start: f64, stop: f64, step: f64) -> Result<Vec<f64>> {
    match ((stop - start) / step + 1.5).floor() {
        count @ 2.0..=LONGEST_VECTOR => Ok((0..count as usize).map(|k| start + k as f64 * step).collect()),
        count => bail!("the grid would have {count} points"),
    }
}

fn add_plot(
    script: &mut Interpreter,
    (word, kind): (&str, Kind),
    scale: (&str, Vec<f64>),
    vectors: impl Iterator<Item = (String, Vector)>,
) {
    let mut plot = Plot::new(&script.plots.current().title, kind);
    plot.define(scale.0, scale.1.into_iter().collect());
    vectors.for_each(|(name, vector)| plot.define(&name, vector));
    script.plots.add(word, plot);
}

/// A number of the current plot that overrides a default, such as `lin-tstep`.
fn special(script: &Interpreter, name: &str) -> Option<f64> {
    script.plots.current().find(name)?.number().ok()
}

fn print_step(script: &Interpreter, time: &[f64]) -> f64 {
    script.plots.current().step.unwrap_or((time[time.len() - 1] - time[0]) / (time.len() - 1) as f64)
}

/// `linearize [np=count] [vectors]`
pub fn linearize(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let (count, list) =
        arguments.strip_prefix("np=").map_or(("", arguments), |rest| rest.split_once(' ').unwrap_or((rest, "")));
    let (time, vectors) = signals(script, list)?;
    let step = special(script, "lin-tstep").unwrap_or(print_step(script, &time));
    let start = special(script, "lin-tstart").unwrap_or(script.plots.current().start.unwrap_or(time[0]));
    let stop = special(script, "lin-tstop").unwrap_or(time[time.len() - 1]);
    let even = match count {
        "" => grid(start, stop, step)?,
        "auto2n" => grid(start, stop, (stop - start) / (((stop - start) / step).log2().round().exp2() - 1.0))?,
        count => grid(start, stop, (stop - start) / (script.number(count)? - 1.0))?,
    };
    let resampled: Vec<_> = vectors
        .into_iter()
        .map(|(name, vector)| (name, resample(&time, &vector.reals(), &even).into_iter().collect()))
        .collect();
    add_plot(script, ("tran", Kind::Transient), ("time", even), resampled.into_iter());
    Ok(())
}

/// The part from `cut-tstart` to `cut-tstop`.
pub fn cut_out(script: &mut Interpreter, list: &str) -> Result<()> {
    let ((time, vectors), step) = (signals(script, list)?, script.plots.current().step);
    let start = special(script, "cut-tstart").map_or(0, |start| time.partition_point(|&at| at < start));
    let end = special(script, "cut-tstop").map_or(time.len(), |stop| time.partition_point(|&at| at <= stop)).max(start);
    let parts = vectors.into_iter().map(|(name, vector)| (name, Vector { scale: None, ..vector.part(start..end) }));
    add_plot(script, ("tran", Kind::Transient), ("time", time[start..end].into()), parts);
    script.plots.current_mut().step = step;
    Ok(())
}

/// A signal's even samples, their step, and the weights of `specwindow`. Uneven points are put on the print step.
fn windowed(script: &Interpreter, vector: &Vector) -> Result<(Vec<f64>, f64, Vec<f64>)> {
    let time = vector
        .axis()
        .filter(|time| time.len() > 1)
        .ok_or_else(|| error!("the vector needs a scale of its own length"))?;
    let step = if is_even(&time) { time[1] - time[0] } else { print_step(script, &time) };
    let samples = resample(&time, &vector.reals(), &grid(time[0], time[time.len() - 1], step)?);
    let (name, order) =
        (script.variables.word("specwindow"), script.variables.number("specwindoworder").unwrap_or(2.0));
    let weights = spectrum::window(name.as_deref().unwrap_or("hanning"), order.max(2.0), samples.len())?;
    Ok((samples, step, weights))
}

/// The amplitudes over frequency. As in ngspice, the record is filled up with zeros to a power of two.
pub fn spectrum_of(script: &Interpreter, vector: &Vector) -> Result<Vector> {
    let (samples, step, weights) = windowed(script, vector)?;
    let length = samples.len().next_power_of_two();
    let frequencies: Vector = (0..=length / 2).map(|line| line as f64 / (length as f64 * step)).collect();
    let scale = Some(Scale { name: "frequency".into(), values: frequencies.values });
    Ok(Vector { scale, ..spectrum::amplitudes(&samples, &weights, length).into_iter().collect() })
}

fn add_spectra(
    script: &mut Interpreter,
    list: &str,
    of: impl Fn(&Interpreter, &Vector) -> Result<Vector>,
) -> Result<()> {
    let (_, vectors) = signals(script, list)?;
    let spectra =
        vectors.into_iter().map(|(name, vector)| Ok((name, of(script, &vector)?))).collect::<Result<Vec<_>>>()?;
    let frequencies =
        spectra.first().and_then(|(_, first)| first.axis()).ok_or_else(|| error!("it needs a vector"))?.into_owned();
    let spectra = spectra.into_iter().map(|(name, vector)| (name, Vector { scale: None, ..vector }));
    add_plot(script, ("sp", Kind::Spectrum), ("frequency", frequencies), spectra);
    Ok(())
}

pub fn fft(script: &mut Interpreter, list: &str) -> Result<()> {
    add_spectra(script, list, spectrum_of)
}

/// `spec start stop step vectors`
pub fn spec(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let words: Vec<&str> = arguments.split_whitespace().collect();
    let [start, stop, step, list @ ..] = &words[..] else { bail!("it needs a start, a stop, a step and vectors") };
    let (start, stop, step) = (script.number(start)?, script.number(stop)?, script.number(step)?);
    let frequencies: Vector = grid(start, stop, step)?.into_iter().collect();
    add_spectra(script, &list.join(" "), |script, vector| {
        let (samples, interval, weights) = windowed(script, vector)?;
        let amplitude = |hertz: Complex64| {
            let terms = samples
                .iter()
                .zip(&weights)
                .enumerate()
                .map(|(k, (y, w))| Complex64::from_polar(y * w, -TAU * hertz.re * interval * k as f64));
            terms.sum::<Complex64>() * (if hertz.re == 0.0 { 1.0 } else { 2.0 } / samples.len() as f64)
        };
        let scale = Some(Scale { name: "frequency".into(), values: frequencies.values.clone() });
        Ok(Vector { scale, ..frequencies.iter().map(amplitude).collect() })
    })
}

/// `psd lines vectors`: the one-sided power per hertz, averaged over so many lines.
pub fn density(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let (lines, list) = arguments.split_once(' ').ok_or_else(|| error!("it needs a number of lines and vectors"))?;
    let half = script.value(lines)?.count()? / 2;
    add_spectra(script, list, |script, vector| {
        let ((_, step, weights), amplitudes) = (windowed(script, vector)?, spectrum_of(script, vector)?);
        let (length, energy) =
            (2.0 * (amplitudes.len() - 1) as f64, weights.iter().map(|weight| weight * weight).sum::<f64>());
        let power: Vec<f64> =
            amplitudes.iter().map(|line| 0.5 * line.norm_sqr() * length * length * step / energy).collect();
        let smoothed = (0..power.len())
            .map(|k| crate::waveform::statistics::mean(&power[k.saturating_sub(half)..power.len().min(k + half + 1)]));
        Ok(smoothed.collect::<Vector>().like(&amplitudes))
    })
}

/// `fourier frequency vectors` prints the harmonics, and leaves their frequencies, magnitudes and phases in `fourierNM`.
pub fn fourier(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let (hertz, list) = arguments.split_once(' ').ok_or_else(|| error!("it needs a frequency and vectors"))?;
    let (hertz, (time, vectors)) = (script.number(hertz)?, signals(script, list)?);
    let (count, periods) = (
        script.variables.count("nfreqs", fourier::HARMONICS, 100_000).max(2),
        script.variables.count("nperiods", 1, usize::MAX).max(1),
    );
    script.fourier_calls += 1;
    for (rank, (name, vector)) in (1..).zip(vectors) {
        let harmonics = spectrum::harmonics(&time, &vector.reals(), hertz, periods as f64, count)?;
        script.print(&render_harmonics(&name, hertz, &harmonics));
        let rows = (0..3).flat_map(|column| fourier::rows(hertz, &harmonics).map(move |row| row[column]));
        let (call, plot) = (script.fourier_calls, script.plots.current_mut());
        plot.define(&format!("fourier{call}{rank}"), Vector { inner: vec![count], ..rows.collect() });
        plot.define(&format!("thd{call}{rank}"), (100.0 * spectrum::distortion(&harmonics)).into());
    }
    Ok(())
}
