//! Random draws in expressions, and whether any of them matters.

use std::fmt::Write;

use super::sampling::Distribution;
use super::scope::Scope;
use crate::error::{Result, Span, error};
use crate::netlist::Definition;
use crate::netlist::expression::Expression;

/// The draw that stands for a sample where a nominal run asks whether sampling would change a value.
const TRIAL_SHARE: f64 = 0.9;

/// Process kits multiply their draws by switches that are off. So a value that involves a draw is evaluated again, as
/// the other of nominal and sampled, until one is found that differs.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Trial {
    #[default]
    Untouched,
    /// The value that is being evaluated involves a draw.
    Touched,
    /// It is being evaluated for the second time.
    Repeating,
    /// The value at this place depends on a draw.
    Decided(Span),
}

impl Scope<'_> {
    pub(super) fn draw(&self, distribution: Distribution, arguments: &[f64], span: Span) -> f64 {
        // A kit's own slip matters only to whoever samples it.
        let is_of_interest = || self.context.setup.is_monte_carlo() || self.text().is_in_top_file(span);
        if distribution.is_relative() && arguments[0] == 0.0 && is_of_interest() {
            let name = self.text().get(span);
            let warning = error!("`{name}(0, …)` never varies, since its spread is a share of zero").at(span);
            self.context.warn(warning.with_help(format!("`a{name}` takes an absolute spread")));
        }
        self.touch();
        let sample = match (self.context.setup.sample, self.context.trial.get() == Trial::Repeating) {
            (None, true) => return distribution.quantile(arguments, TRIAL_SHARE),
            (Some(sample), false) => sample,
            _ => return arguments[0],
        };
        let user = &mut *self.context.user.borrow_mut();
        let label = if user.key.is_empty() { user.name.clone() } else { [&user.name, ":", &user.key].concat() };
        let mut stream = String::with_capacity(label.len() + 8);
        _ = write!(stream, "{label} {} {}", if user.key.is_empty() { user.offset } else { 0 }, user.draws);
        user.draws += 1;
        let value =
            if sample.is_nominal { arguments[0] } else { distribution.quantile(arguments, sample.uniform(&stream)) };
        if !self.context.setup.is_scripted {
            self.context.draws.borrow_mut().push((stream, label, value));
        }
        value
    }

    /// The standard deviation of a parameter that is a distribution.
    pub fn spread_of(&self, definition: &Definition) -> Option<f64> {
        let Expression::Call(name, span, arguments) = &definition.body else { return None };
        let distribution = Distribution::named(name, arguments.len())?;
        Some(
            distribution.sigma(
                &arguments.iter().map(|argument| self.constant(argument, *span).ok()).collect::<Option<Vec<_>>>()?,
            ),
        )
    }

    pub(super) fn touch(&self) {
        if self.context.trial.get() == Trial::Untouched && !self.context.setup.is_monte_carlo() {
            self.context.trial.set(Trial::Touched);
        }
    }

    /// Evaluates the value that an element or a card has at `span`, and notes whether a draw changes it.
    pub(super) fn trying_draws<T>(
        &self,
        span: Span,
        mut evaluate: impl FnMut() -> Result<T>,
        number: impl Fn(&T) -> Option<f64>,
    ) -> Result<T> {
        let trial = &self.context.trial;
        if trial.get() == Trial::Touched {
            trial.set(Trial::Untouched);
        }
        let value = evaluate()?;
        if trial.get() == Trial::Touched {
            // What depends on signals is not built twice, and is taken to vary.
            let is_same = number(&value).is_some_and(|first| {
                trial.set(Trial::Repeating);
                evaluate().ok().and_then(|second| number(&second)) == Some(first)
            });
            trial.set(if is_same { Trial::Untouched } else { Trial::Decided(span) });
        }
        Ok(value)
    }
}
