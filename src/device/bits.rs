//! The bit patterns of PAT and LFSR sources, as straight lines.

/// A run has at most so many bits of one source.
const MOST_BITS: f64 = 1e8;

#[derive(Clone, Debug)]
pub enum Sequence {
    /// Levels from 0 to 1, of which those from `repeat_from` on come again for ever.
    Listed { levels: Vec<f64>, repeat_from: Option<usize> },
    /// A Fibonacci shift register. `taps` has a bit for each stage that is fed back, and the highest is the output.
    Register { seed: u64, taps: u64 },
}

#[derive(Clone, Debug)]
pub struct Bits {
    pub sequence: Sequence,
    /// The values of the levels 0 and 1.
    pub values: [f64; 2],
    pub delay: f64,
    pub period: f64,
    /// From 0 to 1, and back.
    pub edges: [f64; 2],
}

impl Bits {
    /// The levels of the first `count` bits, or fewer and the bit from which they repeat.
    fn levels(&self, count: usize) -> (Vec<f64>, Option<usize>) {
        match &self.sequence {
            Sequence::Listed { levels, repeat_from } => (levels.clone(), *repeat_from),
            &Sequence::Register { seed, taps } => {
                let (output, mask) = (taps.ilog2(), u64::MAX >> taps.leading_zeros());
                let next = |state: &u64| {
                    Some((state << 1 | u64::from((state & taps).count_ones() & 1)) & mask)
                        .filter(|&next| next != seed & mask)
                };
                let levels: Vec<f64> = std::iter::successors(Some(seed & mask), next)
                    .take(count)
                    .map(|state| (state >> output) as f64)
                    .collect();
                let repeat_from = (levels.len() < count).then_some(0);
                (levels, repeat_from)
            }
        }
    }

    /// Times and values in turn, up to `stop` or to the end of a cycle, and the time at which that cycle starts.
    pub fn points(&self, stop: f64) -> (Vec<f64>, Option<f64>) {
        let (mut levels, repeat_from) =
            self.levels(((stop - self.delay) / self.period).clamp(0.0, MOST_BITS) as usize + 2);
        // A register's edges start on the boundaries, from the low level. A pattern's are centred on them.
        let is_centred = matches!(self.sequence, Sequence::Listed { .. });
        let mut last = if is_centred { levels[0] } else { 0.0 };
        levels.extend(repeat_from.map(|first| levels[first]));
        let (value, start) = (
            |level: f64| self.values[0] + level * (self.values[1] - self.values[0]),
            |bit: usize| self.delay + bit as f64 * self.period,
        );
        let mut points = vec![self.delay.min(0.0) - self.period, value(last)];
        for (bit, &level) in levels.iter().enumerate() {
            if level != last {
                let edge = self.edges[usize::from(level < last)];
                let from = (start(bit) - if is_centred { 0.5 * edge } else { 0.0 }).max(points[points.len() - 2]);
                points.extend([from, value(last), from + edge, value(level)]);
            }
            last = level;
        }
        // The cycle runs from a time at which its first bit has settled to the same time in that bit's next coming.
        let longest = self.edges[0].max(self.edges[1]);
        let settled = if is_centred { 0.5 * longest } else { longest };
        points.extend(
            repeat_from
                .iter()
                .flat_map(|_| [(start(levels.len() - 1) + settled).max(points[points.len() - 2]), value(last)])
                .collect::<Vec<_>>(),
        );
        (points, repeat_from.map(|first| start(first) + settled))
    }
}
