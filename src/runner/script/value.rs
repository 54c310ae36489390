//! The values of a script: real or complex vectors, each with the scale that it lies over.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;

use crate::error::{Result, bail};
use crate::waveform::Values;

/// The most numbers that a script can ask for in one vector.
pub const LONGEST_VECTOR: f64 = 1e8;

/// Copies share their numbers until one of them is changed.
#[derive(Clone)]
pub struct Vector {
    pub values: Arc<Values>,
    /// The lengths of all dimensions but the first, after `reshape`.
    pub inner: Vec<usize>,
    pub scale: Option<Scale>,
}

#[derive(Clone)]
pub struct Scale {
    pub name: String,
    pub values: Arc<Values>,
}

pub fn reals(values: &Values) -> Cow<'_, [f64]> {
    match values {
        Values::Real(values) => values.into(),
        Values::Complex(values) => values.iter().map(|value| value.re).collect(),
    }
}

impl From<Values> for Vector {
    fn from(values: Values) -> Self {
        Vector { values: values.into(), inner: Vec::new(), scale: None }
    }
}

impl From<f64> for Vector {
    fn from(number: f64) -> Self {
        [number].into_iter().collect()
    }
}

impl FromIterator<f64> for Vector {
    fn from_iter<I: IntoIterator<Item = f64>>(numbers: I) -> Self {
        Values::Real(numbers.into_iter().collect()).into()
    }
}

impl FromIterator<Complex64> for Vector {
    fn from_iter<I: IntoIterator<Item = Complex64>>(numbers: I) -> Self {
        Values::Complex(numbers.into_iter().collect()).into()
    }
}

impl Vector {
    /// Real unless `is_complex`, or a number has an imaginary part.
    pub fn of(numbers: impl IntoIterator<Item = Complex64>, is_complex: bool) -> Self {
        let numbers: Vec<Complex64> = numbers.into_iter().collect();
        match is_complex || numbers.iter().any(|number| number.im != 0.0) {
            true => Values::Complex(numbers).into(),
            false => numbers.iter().map(|number| number.re).collect(),
        }
    }

    pub fn len(&self) -> usize {
        self.values.count()
    }

    pub fn is_complex(&self) -> bool {
        self.values.is_complex()
    }

    /// A shorter vector goes on with its last value.
    pub fn at(&self, index: usize) -> Complex64 {
        self.len().checked_sub(1).map_or(Complex64::ZERO, |last| self.values.at(index.min(last)))
    }

    pub fn iter(&self) -> impl Iterator<Item = Complex64> + Clone {
        (0..self.len()).map(|index| self.values.at(index))
    }

    pub fn reals(&self) -> Cow<'_, [f64]> {
        reals(&self.values)
    }

    pub fn is_true(&self) -> bool {
        self.iter().any(|value| value != Complex64::ZERO)
    }

    pub fn number(&self) -> Result<f64> {
        match self.reals()[..] {
            [number] if number.is_finite() => Ok(number),
            [number] => bail!("expected a finite number, found {number}"),
            _ => bail!("expected one number, found a vector of {}", self.len()),
        }
    }

    /// The length that it asks for.
    pub fn count(&self) -> Result<usize> {
        match self.at(0).norm() {
            count if count <= LONGEST_VECTOR => Ok(count as usize),
            count => bail!("a vector cannot have {count} numbers"),
        }
    }

    /// The values of its scale, if that is as long as it is.
    pub fn axis(&self) -> Option<Cow<'_, [f64]>> {
        self.scale.as_ref().filter(|scale| scale.values.count() == self.len()).map(|scale| reals(&scale.values))
    }

    /// These values in the shape and over the scale of `model`.
    pub fn like(self, model: &Vector) -> Self {
        Vector { inner: model.inner.clone(), scale: model.scale.clone(), ..self }
    }

    pub fn part(&self, range: Range<usize>) -> Self {
        let cut = |values: &Values| match values {
            Values::Real(values) => Values::Real(values[range.clone()].into()),
            Values::Complex(values) => Values::Complex(values[range.clone()].into()),
        };
        let scale = self.scale.as_ref().filter(|scale| scale.values.count() == self.len() && range.len() > 1);
        Vector {
            scale: scale.map(|scale| Scale { name: scale.name.clone(), values: cut(&scale.values).into() }),
            ..cut(&self.values).into()
        }
    }

    /// The numbers that the rows from `first` to `last` of the first dimension hold, in a vector of this shape.
    pub fn rows_of(length: usize, inner: &[usize], first: f64, last: f64) -> Result<Range<usize>> {
        let width: usize = inner.iter().product();
        let ([first, last], count) = ([first.min(last), first.max(last)].map(f64::round), length / width.max(1));
        if !(first >= 0.0 && last < count as f64) {
            bail!("a vector of {count} has no index {}", if first < 0.0 { first } else { last });
        }
        Ok(first as usize * width..(last as usize + 1) * width)
    }

    /// Overwrites a range with `new`, which is one number or as many as the range.
    pub fn assign(&mut self, range: Range<usize>, new: &Vector) -> Result<()> {
        if new.len() != 1 && new.len() != range.len() {
            bail!("{} numbers cannot go into {} places", new.len(), range.len());
        } else if new.is_complex() && !self.is_complex() {
            self.values = Values::Complex(self.iter().collect()).into();
        }
        match Arc::make_mut(&mut self.values) {
            Values::Real(values) => values[range].iter_mut().enumerate().for_each(|(k, value)| *value = new.at(k).re),
            Values::Complex(values) => values[range].iter_mut().enumerate().for_each(|(k, value)| *value = new.at(k)),
        }
        Ok(())
    }
}
