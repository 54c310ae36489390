//! Tells the user of a deck that is plainly HSPICE's where `--dialect hspice` would change its results.

use super::Scope;
use super::builder::Builder;
use crate::device::parameters::Parameters;
use crate::error::{Result, Span, error};
use crate::netlist::Dialect;

const STATEMENTS: [&str; 5] = ["data", "vec", "lin", "material", "dcvolt"];
const OPTIONS: [&str; 9] =
    ["post", "ingold", "measdgt", "measform", "measout", "lis_new", "runlvl", "accurate", "captab"];
const HELP: &str = "`--dialect hspice` runs the deck with HSPICE's meanings";

/// Where a deck that runs with ngspice's meanings shows that it is HSPICE's, and which of its meanings it leaves open.
#[derive(Clone, Copy, Debug)]
pub struct Foreign {
    sign: Span,
    lacks_hierarchy_rule: bool,
    lacks_temperature: bool,
}

impl Foreign {
    pub(super) fn of(scope: &Scope, options: &Parameters, has_temperature: bool) -> Result<Option<Self>> {
        if scope.text().dialect != Dialect::Ngspice || scope.context.setup.is_scripted {
            return Ok(None);
        }
        let statement = scope.commands()?.into_iter().find(|command| {
            STATEMENTS.contains(&&*command.keyword)
                || command.keyword == "tran" && scope.text().get(command.arguments).contains("optimize")
        });
        let option =
            options.unused().into_iter().find(|(name, _)| OPTIONS.contains(name)).map(|(_, option)| option.span);
        Ok(option.or(statement.map(|command| command.span)).map(|sign| Foreign {
            sign,
            lacks_hierarchy_rule: !options.has("parhier"),
            lacks_temperature: !has_temperature,
        }))
    }
}

impl Builder<'_> {
    /// Warns of the first parameter of an instance that would lose to one outside it.
    pub(super) fn note_shadowing(&mut self, inner: &Scope, span: Span) {
        let (Some(Foreign { lacks_hierarchy_rule: true, .. }), Some(outer), false) =
            (self.options.foreign, inner.parent, self.has_shadowing)
        else {
            return;
        };
        let own = inner.block.parameters.keys().map(|name| &**name).chain(inner.passed.iter().map(|(name, _)| *name));
        let differs = |name: &&str| {
            let is_outside = outer.outwards().any(|scope| scope.block.parameters.contains_key(*name));
            is_outside && matches!([outer, inner].map(|scope| scope.parameter(name)), [Ok(a), Ok(b)] if a != b)
        };
        if let Some(name) = own.filter(|_| inner.context.setup.sample.is_none()).filter(differs).min() {
            self.has_shadowing = true;
            let warning =
                error!("this deck looks like HSPICE's, where the outer `{name}` would win over this subcircuit's own");
            inner.context.warn(warning.at(span).with_help(format!("{HELP}, and `.option parhier=local` keeps these")));
        }
    }

    pub(super) fn note_temperature(&self, scope: &Scope) {
        if let (Some(Foreign { sign, lacks_temperature: true, .. }), true) =
            (self.options.foreign, self.has_semiconductors)
        {
            let remark = error!("this deck looks like HSPICE's, where its devices would be at 25 °C and not at 27 °C");
            scope.context.warn(remark.at(sign).with_help(HELP).into_remark());
        }
    }
}
