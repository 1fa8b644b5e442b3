//! The points of a simulation: a plan for each design, d and number of tests.
//!
//! The planner gets the same options as from `generate`, so a point describes the matrices that a
//! user would get.

use super::range;
use super::trials::{TrialOptions, Trials};
use super::truth::Truth;
use crate::base::error::{Error, Result};
use crate::matrix::design::{Design, Recipe, Rule};
use crate::model::algorithm::Algorithm;
use crate::plan::{Plan, Planner};

/// An empty list stands for the default.
#[derive(Clone, Debug, Default)]
pub(super) struct Sweep {
    pub designs: Vec<Design>,
    pub best: bool,
    pub defectives: Vec<u64>,
    pub tests: Vec<usize>,
    pub delta: f64,
    pub density: Option<f64>,
    pub max_pool_size: Option<u64>,
    pub max_pools_per_item: Option<usize>,
}

impl Sweep {
    /// The trials of each point, by design, then by d and by tests.
    pub fn points<'a>(
        &self,
        options: &'a TrialOptions,
        truth: &Truth,
        algorithms: &[Algorithm],
    ) -> Result<Vec<Trials<'a>>> {
        let mut bounds: Vec<_> = self.defectives.iter().copied().map(Some).collect();
        bounds.extend(bounds.is_empty().then_some(None));
        let (mut points, mut designs) = (Vec::new(), Vec::new());
        for choice in self.choices(truth)? {
            for &defectives in &bounds {
                let truth = Truth {
                    defectives,
                    ..truth.clone()
                };
                for plan in self.plans(choice, options, &truth, algorithms)? {
                    if !designs.contains(&plan.design) {
                        designs.push(plan.design);
                    }
                    points.push(Trials {
                        options,
                        truth: truth.clone(),
                        recipe: self.recipe(&plan)?,
                        plan,
                    });
                }
            }
        }
        // The best design may differ from point to point, or be one that was named too.
        let place = |point: &Trials<'_>| {
            let design = designs.iter().position(|&it| it == point.plan.design);
            (design, point.truth.defectives, point.plan.tests)
        };
        points.sort_by_key(place);
        points.dedup_by_key(|point| place(point));
        Ok(points)
    }

    /// The designs, with `None` for the best.
    pub fn choices(&self, truth: &Truth) -> Result<Vec<Option<Design>>> {
        let named = self.designs.iter().copied().map(Some);
        let mut choices: Vec<_> = named.chain(self.best.then_some(None)).collect();
        if choices.is_empty() {
            let truth = Truth {
                defectives: self.defectives.first().copied(),
                ..truth.clone()
            };
            let [_, informed] = self.planners(&truth)?;
            choices.push(
                self.density
                    .map_or(informed.default_design(), |_| Some(Design::Bernoulli)),
            );
        }
        Ok(choices)
    }

    /// Returns two planners: one that assumes no wrong tests, and one that knows their rates or
    /// their number.
    fn planners(&self, truth: &Truth) -> Result<[Planner; 2]> {
        Design::Tree.check_shape(truth.model.items, 1)?;
        let plain = (truth.planner()?.delta(self.delta))
            .max_pool_size(self.max_pool_size)
            .max_pools_per_item(self.max_pools_per_item);
        let (rates, planner) = (truth.model.rates, plain.clone());
        let informed = match truth.model.has_rates() {
            true => (planner.sensitivity(rates.sensitivity)).specificity(rates.specificity),
            false => planner.errors(truth.errors),
        };
        Ok([plain, informed])
    }

    /// A plan for each number of tests.
    fn plans(
        &self,
        choice: Option<Design>,
        options: &TrialOptions,
        truth: &Truth,
        algorithms: &[Algorithm],
    ) -> Result<Vec<Plan>> {
        let usual = Design::default_for(truth.model.items);
        let progress = options.progress.unwatched();
        let [plain, informed] = self.planners(truth)?.map(|it| it.progress(&progress));
        let plan = |choice, tests| {
            let ask = |planner: &Planner, tests| planner.clone().tests(tests).plan_or_best(choice);
            match ask(&informed, tests) {
                // A design that cannot be sized for rates can still be tried under them.
                Err(_) if truth.model.has_rates() => {
                    let sized = || informed.plan(usual).ok().map(|plan| plan.tests);
                    let is_drawn = choice.is_some_and(|design: Design| !design.is_built());
                    ask(&plain, tests.or_else(|| is_drawn.then(sized)?))
                }
                plan => plan,
            }
        };
        if !self.tests.is_empty() {
            let each = self.tests.iter().map(|&tests| plan(choice, Some(tests)));
            return each.collect();
        }
        let middle = plan(choice, None)?;
        // Each size of a built design takes seconds to find, and may not exist.
        if middle.design.is_built() {
            return Ok(vec![middle]);
        }
        let design = Some(middle.design);
        let plans = range::around(middle, algorithms, |tests| plan(design, Some(tests)));
        options.progress.check().map(|()| plans)
    }

    /// The recipe of a random design, at the requested density.
    fn recipe(&self, plan: &Plan) -> Result<Option<Recipe>> {
        let recipe = (!plan.design.is_built()).then(|| plan.recipe(0));
        let Some(density) = self.density else {
            return Ok(recipe);
        };
        if !(density > 0.0 && density < 1.0) {
            return Err(Error::argument(format!(
                "expected a density above 0 and below 1, found {density}"
            )));
        }
        let share_of = |whole: u64| ((density * whole as f64).round() as u64).max(1);
        let rule = match recipe.map(|recipe| recipe.rule) {
            Some(Rule::Independent { .. }) => Rule::Independent {
                threshold: u32::try_from(share_of(1 << 32)).unwrap_or(u32::MAX),
            },
            Some(Rule::Blocks { .. }) => Rule::Blocks {
                count: share_of(plan.tests as u64) as usize,
            },
            Some(Rule::Rows { .. }) => Rule::Rows {
                size: share_of(plan.recipe(0).items),
            },
            _ => {
                let message = format!("the {} design takes no density", plan.design);
                return Err(Error::argument(message).with_fix("leave it out, or choose bernoulli"));
            }
        };
        Ok(recipe.map(|recipe| Recipe { rule, ..recipe }))
    }
}
