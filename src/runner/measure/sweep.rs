//! Measures of a whole sweep: `.measure monte` over its samples, and `.measure step` over its steps.

use super::syntax::{Measure, Question, Reach};
use super::{Goal, evaluate_all};
use crate::circuit::Scope;
use crate::error::{Error, Result, bail, error};
use crate::netlist::expression::Expression;
use crate::runner::Measures;
use crate::runner::job::signals::Curve;
use crate::waveform::{Waves, statistics};

pub fn sweep_measures(scope: &Scope) -> Result<Vec<Measure>> {
    let commands = scope.commands()?.into_iter().filter(|command| command.keyword == "measure");
    let measures = commands.map(|command| Measure::read(scope.text(), command));
    measures.filter(|measure| !measure.as_ref().is_ok_and(|measure| measure.reach == Reach::Run)).collect()
}

/// Adds each as a column, with its value in every row that it was taken over. Returns the goals, and the failures.
pub fn measure_sweep(scope: &Scope, table: &mut Measures) -> Result<(Vec<Goal>, Vec<Error>)> {
    let (of_samples, of_steps): (Vec<_>, Vec<_>) =
        sweep_measures(scope)?.into_iter().partition(|measure| measure.reach == Reach::Samples);
    let (mut goals, mut failures, groups) = (Vec::new(), Vec::new(), table.groups());
    let mut record = |table: &mut Measures, measure: &Measure, rows: &[usize], value: Result<f64>| -> Result<()> {
        let value = value.inspect_err(|cause| failures.push(measure.failure(cause))).ok();
        rows.iter().for_each(|&row| table.set(&measure.name, row, value));
        measure.goal(scope, value).map(|goal| goals.extend(goal))
    };
    for (measure, rows) in of_samples.iter().flat_map(|measure| groups.iter().map(move |rows| (measure, rows))) {
        let Question::Formula(formula) = &measure.question else { continue };
        let samples = Samples { scope, table, rows, waves: table.waves(rows) };
        let value = samples.reduced(&formula.expression).and_then(|reduced| samples.constant(&reduced));
        record(table, measure, rows, value)?;
    }
    for pass in table.passes(&groups).into_iter().filter(|_| !of_steps.is_empty()) {
        let waves = table.step_waves(&groups[pass.clone()]);
        for (measure, value) in of_steps.iter().zip(evaluate_all(scope, &of_steps, std::slice::from_ref(&waves), &[])) {
            record(table, measure, &groups[pass.clone()].concat(), value)?;
        }
    }
    Ok((goals, failures))
}

struct Samples<'a> {
    scope: &'a Scope<'a>,
    table: &'a Measures,
    rows: &'a [usize],
    waves: Waves,
}

impl Samples<'_> {
    fn values(&self, expression: &Expression) -> Result<Vec<f64>> {
        Ok(Curve::over(&self.waves, self.scope, expression, false, &|_| Ok(None))?.samples(&self.waves)?.into_owned())
    }

    fn constant(&self, expression: &Expression) -> Result<f64> {
        match self.values(expression)?[..] {
            [first, ref rest @ ..] if first.is_finite() && rest.iter().all(|&value| value == first) => Ok(first),
            _ => bail!("it has no single, finite value; take `mean`, `sigma` or the like of what varies"),
        }
    }

    /// The expression with a number in place of each statistic. Failed samples count only in `yield`, as misses.
    fn reduced(&self, expression: &Expression) -> Result<Expression> {
        let each = |arguments: &[Expression]| {
            arguments.iter().map(|argument| self.reduced(argument)).collect::<Result<Vec<_>>>()
        };
        let finite = |argument: &Expression| {
            self.values(argument)
                .map(|values| values.into_iter().filter(|value| value.is_finite()).collect::<Vec<f64>>())
        };
        Ok(match expression {
            Expression::Call(name, span, arguments) => Expression::Number(match (&**name, &each(arguments)?[..]) {
                ("mean", [x]) => statistics::mean(&finite(x)?),
                ("sigma", [x]) => statistics::sigma(&finite(x)?),
                ("yield", [x]) => {
                    finite(x)?.iter().filter(|&&value| value != 0.0).count() as f64 / self.rows.len() as f64
                }
                ("quantile", [x, share]) => {
                    let mut sorted = finite(x)?;
                    sorted.sort_by(f64::total_cmp);
                    statistics::quantile(&sorted, self.constant(share)?)
                }
                ("corr", [x, y]) => {
                    let (x, y): (Vec<f64>, Vec<f64>) =
                        self.values(x)?.into_iter().zip(self.values(y)?).filter(|(x, y)| (x + y).is_finite()).unzip();
                    statistics::correlation(&x, &y)
                }
                ("share", [x, names @ ..]) => self.share(&self.values(x)?, names)?,
                (_, arguments) => return Ok(Expression::Call(name.clone(), *span, arguments.into())),
            }),
            Expression::Apply(function, arguments) => Expression::Apply(*function, each(arguments)?),
            Expression::Chain(first, rest) => {
                let rest = rest.iter().map(|(function, operand)| Ok((*function, self.reduced(operand)?)));
                Expression::Chain(Box::new(self.reduced(first)?), rest.collect::<Result<_>>()?)
            }
            other => other.clone(),
        })
    }

    fn share(&self, values: &[f64], names: &[Expression]) -> Result<f64> {
        let shares = self.table.shares(self.rows, values);
        let of = |name: &Expression| match name {
            Expression::Name(name, _) => {
                let found = shares.iter().find(|(parameter, _)| parameter == &**name).map(|&(_, share)| share);
                found.ok_or_else(|| {
                    error!("no parameter `{name}` is drawn")
                        .suggesting(name, shares.iter().map(|(parameter, _)| parameter))
                })
            }
            _ => bail!("after its first argument `share` takes the names of drawn parameters"),
        };
        names.iter().map(of).sum()
    }
}
