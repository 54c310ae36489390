//! What a channel's designer reads from S-parameters: their mixed-mode form, and the impedance that a TDR would show.

use std::f64::consts::FRAC_PI_2;

use num_complex::Complex64;
use rustfft::FftPlanner;

use super::network::Network;
use super::{Kind, Signal, Values, Waves, derive};
use crate::error::{Result, bail, error};

const MOST_LINES: f64 = 65_536.0;
/// A TDR's trace ends at this multiple of the time at which it last moves by this share of its largest move.
const SHOWN: (f64, f64) = (1.5, 0.02);

/// `sdd21`, `scd11` and so on of a four-port, or `sdd(out+,out-,in+,in-)` of any network. None for another name.
pub(super) fn mixed_mode(waves: &Waves, name: &str) -> Option<Result<Values>> {
    let sign =
        |letter: u8| [(b'd', -1.0), (b'c', 1.0)].into_iter().find(|(known, _)| *known == letter).map(|(_, sign)| sign);
    let [b's', to, from, ..] = *name.as_bytes() else { return None };
    let (signs, rest, network) = ([sign(to)?, sign(from)?], &name[3..], Network::of(waves).ok()?);
    let size = network.references.len();
    let ports: Vec<usize> = match rest.as_bytes() {
        [row @ (b'1' | b'2'), column @ (b'1' | b'2')] if size == 4 => {
            // The two ports of a pair are not the ends of one wire.
            let strength = |entry: usize| {
                (0..waves.axis.len().div_ceil(20)).map(|k| network.entries[entry].at(k).norm()).sum::<f64>()
            };
            let pairs = if strength(4) >= strength(8) { [[0, 2], [1, 3]] } else { [[0, 1], [2, 3]] };
            [row, column].map(|digit| pairs[usize::from(digit - b'1')]).concat()
        }
        _ => rest
            .strip_prefix('(')?
            .strip_suffix(')')?
            .split(',')
            .map(|word| word.parse::<usize>().map_or(size, |port| port.wrapping_sub(1)))
            .collect(),
    };
    let (&[a, b, c, d], true) = (&ports[..], ports.iter().all(|&port| port < size)) else {
        return Some(Err(error!("`{name}` needs four ports from 1 to {size}: the output's pair, then the input's")));
    };
    let value = |k: usize| {
        let entry = |row: usize, column: usize| network.entries[row * size + column].at(k);
        0.5 * (entry(a, c) + signs[1] * entry(a, d) + signs[0] * (entry(b, c) + signs[1] * entry(b, d)))
    };
    Some(Ok(Values::Complex((0..waves.axis.len()).map(value).collect())))
}

/// The impedance over time that a step shows, from the reflection of this name. A Hann window sets the step's edge.
pub fn reflectometry(waves: &Waves, name: &str) -> Result<Waves> {
    let (network, values, hertz) = (Network::of(waves)?, derive(waves, name)?, &waves.axis);
    if hertz.len() < 8 || !values.is_complex() {
        bail!("`tdr` needs a reflection such as `s11` or `sdd11`, at eight frequencies or more");
    }
    let port = name.rsplit(|letter: char| !letter.is_ascii_digit()).find(|digits| !digits.is_empty()).unwrap_or("1");
    let port = port[if name.contains(['_', '(']) { 0 } else { port.len() - 1 }..].parse::<usize>().unwrap_or(1);
    let mode = if name.starts_with("sd") {
        2.0
    } else if name.starts_with("sc") {
        0.5
    } else {
        1.0
    };
    let ohms = mode * network.references[port.clamp(1, network.references.len()) - 1];
    let top = hertz[hertz.len() - 1];
    let lines = (top / (top - hertz[hertz.len() - 2])).round().clamp(8.0, MOST_LINES) as usize;
    let mut spectrum = vec![Complex64::ZERO; 8 * lines];
    for (line, value) in spectrum.iter_mut().enumerate().take(lines).skip(1) {
        let (share, at) = (line as f64 / lines as f64, top * line as f64 / lines as f64);
        let after = hertz.partition_point(|&known| known <= at).clamp(1, hertz.len() - 1);
        let along = ((at - hertz[after - 1]) / (hertz[after] - hertz[after - 1])).max(0.0);
        *value = (values.at(after - 1) * (1.0 - along) + values.at(after) * along) * (FRAC_PI_2 * share).cos().powi(2)
            / (4 * lines) as f64;
    }
    FftPlanner::new().plan_fft_inverse(8 * lines).process(&mut spectrum);
    // The value at DC is whatever leaves the trace flat before the step.
    let lead = 24.min(lines);
    spectrum.rotate_right(lead);
    let floor = spectrum[7 * lines..].iter().map(|value| value.re).sum::<f64>() / lines as f64;
    let summed = |sum: &mut f64, value: &Complex64| {
        *sum += value.re - floor;
        Some(*sum - 0.5 * (value.re - floor))
    };
    let reflections: Vec<f64> = spectrum[..4 * lines].iter().scan(0.0, summed).collect();
    let moves = || spectrum[..4 * lines].iter().map(|value| (value.re - floor).abs());
    let largest = moves().fold(0.0, f64::max);
    let end = moves()
        .rposition(|size| size > SHOWN.1 * largest)
        .map_or(4 * lines, |last| ((last as f64 * SHOWN.0) as usize + lead).min(4 * lines));
    let impedances =
        reflections[..end].iter().map(|reflection| ohms * (1.0 + reflection) / (1.0 - reflection).max(1e-3)).collect();
    Ok(Waves {
        title: waves.title.clone(),
        kind: Kind::Transient,
        axis_name: "time".into(),
        axis: (0..end).map(|k| (k as f64 - lead as f64) / (8.0 * top)).collect(),
        signals: vec![Signal { name: format!("tdr({name})"), values: Values::Real(impedances) }],
    })
}
