//! An IBIS model at one corner: its I-V tables, and how its two stages turn on and off.

use crate::error::{Result, error};
use crate::netlist::formula::Table;
use crate::netlist::ibis::{Column, Ibis, Keyword};

/// The pull-up, the pull-down, the power clamp and the ground clamp.
const TABLES: [&str; 4] = ["pullup", "pulldown", "power clamp", "gnd clamp"];
const UNSUPPORTED: [&str; 7] =
    ["add submodel", "driver schedule", "external model", "rac", "ttgnd", "ttpower", "c comp model"];
/// Where the waveforms do not tell the stages apart, their shares add up to one. That counts this much of the largest current.
const COMPLEMENT_WEIGHT: f64 = 3e-3;
/// The shares are worked out at so many times between two points of a waveform.
const PIECES: u32 = 4;
/// A `[Ramp]` gives the time from 20 to 80 %.
const RAMP_SHARE: f64 = 0.6;

#[derive(Clone, Copy)]
pub struct Choice {
    pub column: Column,
    /// The fast and the slow corner take C_comp from the other side.
    pub capacitance_column: Column,
    /// The most waveforms to use for the rising and the falling edge. With none the ramp is.
    pub waveforms: [usize; 2],
}

pub struct Model {
    /// Its `Model_type` in lower case.
    pub kind: String,
    pub references: [f64; 4],
    /// Currents into the pin over the voltage from each reference, and the sign of that voltage.
    pub tables: [Option<(Table, f64)>; 4],
    /// To each reference, and then to ground.
    pub capacitances: [f64; 5],
    /// `[Rpower]` and `[Rgnd]`, in siemens.
    pub terminations: [f64; 2],
    /// For the rising and the falling edge, the shares of the pull-up and the pull-down over time.
    pub edges: [[Table; 2]; 2],
    pub is_inverting: bool,
    pub is_enabled_low: bool,
    pub thresholds: [f64; 2],
}

/// A V-t table, with the slope at each point, and its fixture's ohms, volts and farads.
struct Waveform {
    points: Vec<(f64, f64)>,
    slopes: Vec<f64>,
    fixture: [f64; 3],
}

fn lines(points: Vec<(f64, f64)>, extrapolates: bool) -> Table {
    Table { points, extrapolates, rounding: 0.0 }
}

impl Waveform {
    fn read(file: &Ibis, keyword: &Keyword, column: Column) -> Result<Self> {
        let setting = |name: &str| keyword.line(name).map_or(Ok(None), |line| file.number(line, line.words().get(1)));
        let volts = setting(["v_fixture", "v_fixture_min", "v_fixture_max"][column])?.or(setting("v_fixture")?);
        let (Some(ohms), Some(volts)) = (setting("r_fixture")?.filter(|&ohms| ohms > 0.0), volts) else {
            return Err(file.fault(&keyword.head, error!("a waveform needs `R_fixture` above zero, and `V_fixture`")));
        };
        for name in ["l_fixture", "r_dut", "l_dut"] {
            if setting(name)?.is_some_and(|value| value != 0.0) {
                return Err(file.fault(&keyword.head, error!("a waveform with `{name}` is not supported")));
            }
        }
        let points = file.table(keyword, column)?;
        let slope = |k: usize| {
            let Some([a, b, c]) = k.checked_sub(1).and_then(|before| points[before..].first_chunk()) else {
                return 0.0;
            };
            let (before, after) = ((b.1 - a.1) / (b.0 - a.0), (c.1 - b.1) / (c.0 - b.0));
            if before * after > 0.0 { 2.0 * before * after / (before + after) } else { 0.0 }
        };
        let slopes = (0..points.len()).map(slope).collect();
        let farads = setting("c_fixture")?.unwrap_or(0.0) + setting("c_dut")?.unwrap_or(0.0);
        Ok(Waveform { points, slopes, fixture: [ohms, volts, farads] })
    }

    /// The voltage and its slope, on cubics that do not overshoot the points.
    fn at(&self, time: f64) -> (f64, f64) {
        let end = self.points.partition_point(|point| point.0 <= time).clamp(1, self.points.len() - 1);
        let ((start, first), (stop, last)) = (self.points[end - 1], self.points[end]);
        let (share, chord) = (((time - start) / (stop - start)).clamp(0.0, 1.0), (last - first) / (stop - start));
        let [a, b] = [self.slopes[end - 1] - chord, self.slopes[end] - chord];
        let volts = first + (stop - start) * share * (chord + (1.0 - share) * (a * (1.0 - share) - b * share));
        (volts, chord + a * (1.0 - share) * (1.0 - 3.0 * share) - b * share * (2.0 - 3.0 * share))
    }
}

impl Model {
    pub fn read(file: &Ibis, name: &str, choice: Choice) -> Result<Self> {
        let (keywords, column) = (file.part("model", Some(name))?, choice.column);
        let (head, find) = (&keywords[0], |name: &str| keywords.iter().find(|keyword| keyword.name == name));
        let fault = |text: String| file.fault(&head.head, error!("{text}"));
        let kind = head.setting("model_type").ok_or_else(|| fault("the model has no `Model_type`".into()))?;
        if let Some(keyword) = UNSUPPORTED.into_iter().find_map(find) {
            return Err(file.fault(&keyword.head, error!("`[{}]` is not supported", keyword.name)));
        } else if kind.starts_with("series") || kind.ends_with("_diff") {
            return Err(fault(format!("a model of type `{kind}` is not supported")));
        }
        let of_keyword = |name: &str| find(name).map(|keyword| file.value(&keyword.head, 0, column)).transpose();
        let (supply, is_ecl) = (of_keyword("voltage range")?, kind.ends_with("ecl"));
        let (mut references, mut tables, mut capacitances) = ([0.0; 4], [const { None }; 4], [0.0; 5]);
        let capacitance =
            |name: &str| head.line(name).map(|line| file.value(line, 1, choice.capacitance_column)).transpose();
        for (index, name) in TABLES.into_iter().enumerate() {
            let is_high = index % 2 == 0 || is_ecl && index == 1;
            let reference = of_keyword(&format!("{name} reference"))?.or(if is_high { supply } else { Some(0.0) });
            references[index] = reference
                .or(find(name).is_none().then_some(0.0))
                .ok_or_else(|| fault("the model has no `[Voltage Range]`".into()))?;
            tables[index] = find(name)
                .map(|keyword| file.table(keyword, column))
                .transpose()?
                .map(|points| (lines(points, true), if is_high { -1.0 } else { 1.0 }));
            capacitances[index] = capacitance(&format!("c_comp_{}", name.replace(' ', "_")))?.unwrap_or(0.0);
        }
        if capacitances == [0.0; 5] {
            capacitances[4] = capacitance("c_comp")?.ok_or_else(|| fault("the model has no `C_comp`".into()))?;
        }
        let threshold = |name: &str, usual: f64| head.line(name).map_or(Ok(usual), |line| file.value(line, 1, 0));
        let mut model = Model {
            references,
            tables,
            capacitances,
            terminations: [of_keyword("rpower")?, of_keyword("rgnd")?]
                .map(|ohms| ohms.filter(|&ohms| ohms > 0.0).map_or(0.0, f64::recip)),
            edges: [[1.0, 0.0], [0.0, 1.0]].map(|ends| ends.map(|share| lines(vec![(0.0, share)], false))),
            is_inverting: head.setting("polarity").is_some_and(|word| word == "inverting"),
            is_enabled_low: head.setting("enable").is_some_and(|word| word == "active-low"),
            thresholds: [
                threshold("vinl", if is_ecl { -1.475 } else { 0.8 })?,
                threshold("vinh", if is_ecl { -1.165 } else { 2.0 })?,
            ],
            kind,
        };
        let drives = model.tables[..2].iter().any(Option::is_some);
        for (edge, (name, ramp)) in
            [("rising waveform", "dv/dt_r"), ("falling waveform", "dv/dt_f")].into_iter().enumerate().filter(|_| drives)
        {
            let own = keywords.iter().filter(|keyword| keyword.name == name).take(choice.waveforms[edge]);
            let waveforms = own.map(|keyword| Waveform::read(file, keyword, column)).collect::<Result<Vec<_>>>()?;
            let ends = [f64::from(edge == 0), f64::from(edge == 1)];
            model.edges[edge] = if waveforms.is_empty() {
                let line = find("ramp")
                    .and_then(|keyword| keyword.line(ramp))
                    .ok_or_else(|| fault(format!("the model has neither `[{name}]` nor `{ramp}`")))?;
                let seconds = Some(file.value(line, 1, column)? / RAMP_SHARE).filter(|&seconds| seconds > 0.0);
                let seconds = seconds.ok_or_else(|| file.fault(line, error!("a ramp must take some time")))?;
                ends.map(|end| lines(vec![(0.0, 1.0 - end), (seconds, end)], false))
            } else {
                model.shares(&waveforms, ends)
            };
        }
        Ok(model)
    }

    /// One table's current into the pin at this voltage above its reference, and the slope.
    pub fn current(&self, table: usize, volts: f64) -> (f64, f64) {
        let Some((table, sign)) = &self.tables[table] else { return (0.0, 0.0) };
        let (current, slope) = table.value_and_slope(sign * volts);
        (current, sign * slope)
    }

    /// At each time the stages carry what the fixtures, the capacitance and the clamps leave. Two waveforms give two equations
    /// for their shares: Wang and Tan, "The development of analog SPICE behavioral model based on IBIS model".
    fn shares(&self, waveforms: &[Waveform], ends: [f64; 2]) -> [Table; 2] {
        let mut times: Vec<f64> = waveforms.iter().flat_map(|waveform| &waveform.points).map(|point| point.0).collect();
        times.sort_by(f64::total_cmp);
        times.dedup();
        let pieces = times
            .windows(2)
            .flat_map(|pair| (0..PIECES).map(|k| pair[0] + (pair[1] - pair[0]) * f64::from(k) / f64::from(PIECES)));
        let times: Vec<f64> = pieces.chain(times.last().copied()).collect();
        let equation = |waveform: &Waveform, time: f64| {
            let ([ohms, fixture, farads], (volts, slope)) = (waveform.fixture, waveform.at(time));
            let [up, down, power, ground] =
                [0, 1, 2, 3].map(|table| self.current(table, volts - self.references[table]).0);
            let charging = (farads + self.capacitances.iter().sum::<f64>()) * slope;
            [up, down, (fixture - volts) / ohms - charging - power - ground]
        };
        let at = |&time: &f64| {
            let mut rows: Vec<[f64; 3]> = waveforms.iter().map(|waveform| equation(waveform, time)).collect();
            rows.push(
                [COMPLEMENT_WEIGHT * rows.iter().map(|row| row[0].abs().max(row[1].abs())).fold(1e-9, f64::max); 3],
            );
            let sum = |i: usize, j: usize| rows.iter().map(|row| row[i] * row[j]).sum::<f64>();
            let determinant = sum(0, 0) * sum(1, 1) - sum(0, 1).powi(2);
            [0, 1].map(|own| (sum(own, 2) * sum(1 - own, 1 - own) - sum(1 - own, 2) * sum(0, 1)) / determinant)
        };
        let shares: Vec<[f64; 2]> = times.iter().map(at).collect();
        // The tables' ends seldom quite agree with the I-V tables. The difference is spread over the edge, so that edges join.
        [0, 1].map(|stage| {
            let (first, last) = (shares[0][stage], shares[shares.len() - 1][stage]);
            let joined = |(&time, share): (&f64, &[f64; 2])| {
                let done = if (last - first).abs() > 0.1 {
                    (share[stage] - first) / (last - first)
                } else {
                    (time - times[0]) / (times[times.len() - 1] - times[0])
                };
                (time - times[0].min(0.0), 1.0 - ends[stage] + done * (2.0 * ends[stage] - 1.0))
            };
            lines(
                times
                    .iter()
                    .zip(&shares)
                    .map(joined)
                    .filter(|point| point.1.is_finite())
                    .chain([(f64::MAX, ends[stage])])
                    .collect(),
                false,
            )
        })
    }
}
