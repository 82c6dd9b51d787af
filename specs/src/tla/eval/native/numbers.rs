//! The operators that parse a number or need real arithmetic.

use std::f64::consts::{PI, TAU};

use tlatrace_traces::{Value, name};

use super::{Call, Operator};
use crate::tla::eval::{Evaluated, Fault};

pub const IO_UTILS: &[Operator] = &[Operator::new("atoi", 1, |operands, call| {
    let number = call.text(&operands[0])?.parse().map(Value::Int);
    number.map_err(|_| Fault::expected(call.at, "the digits of an integer", &operands[0]))
})];

pub const STATISTICS: &[Operator] = &[Operator::new("ChiSquare", 3, fits_distribution)];

pub const SVG: &[Operator] =
    &[Operator::new("NodeOfRingNetwork", 5, place_on_ring), Operator::new("PointOnLine", 3, place_on_line)];

fn reals<'v>(values: impl IntoIterator<Item = &'v Value>, call: &Call<'_>) -> Evaluated<Vec<f64>> {
    values.into_iter().map(|value| call.integer(value).map(|number| number as f64)).collect()
}

fn point(x: f64, y: f64) -> Value {
    Value::record([(name!("x"), Value::Int(x as i64)), (name!("y"), Value::Int(y as i64))])
}

/// The centre, the radius, which node and of how many.
fn place_on_ring(operands: &[Value], call: &Call<'_>) -> Evaluated<Value> {
    let it = reals(operands, call)?;
    let angle = TAU / it[4] * it[3];
    Ok(point(it[0] + it[2] * angle.cos(), it[1] + it[2] * angle.sin()))
}

/// Two points, and into how many parts the way between them is cut.
fn place_on_line(operands: &[Value], call: &Call<'_>) -> Evaluated<Value> {
    let parts = call.integer(&operands[2])? as f64;
    let along = |axis| {
        let ends = reals(operands[..2].iter().map(|end| end.field(axis).unwrap_or(end)), call)?;
        Ok::<_, Box<Fault>>(ends[0] + (ends[1] - ends[0]) / parts)
    };
    Ok(point(along(name!("x"))?, along(name!("y"))?))
}

/// Whether Pearson's test keeps the hypothesis that the counts follow the expected proportions.
fn fits_distribution(operands: &[Value], call: &Call<'_>) -> Evaluated<Value> {
    let counts = |function| reals(call.pairs(function)?.into_iter().map(|(_, count)| count), call);
    let (expected, actual) = (counts(&operands[0])?, counts(&operands[1])?);
    let alpha = call.text(&operands[2])?.parse::<f64>().ok().filter(|&alpha| alpha > 0.0 && alpha <= 0.5);
    let is_sound =
        expected.len() > 1 && expected.len() == actual.len() && expected.iter().all(|&it| it > 0.0);
    let Some(alpha) = alpha.filter(|_| is_sound) else {
        let message =
            "expected two functions of one size, the first positive, and a level of at most \"0.5\"";
        return Err(Fault::wrong(call.at, message));
    };
    let scale = actual.iter().sum::<f64>() / expected.iter().sum::<f64>();
    let deviation =
        |(expected, actual): (&f64, &f64)| (actual - expected * scale).powi(2) / (expected * scale);
    let statistic = expected.iter().zip(&actual).map(deviation).sum();
    Ok((1.0 - chi_square_below(statistic, expected.len() - 1) >= alpha).into())
}

/// The distribution function, by the series of the lower incomplete gamma function.
fn chi_square_below(statistic: f64, freedom: usize) -> f64 {
    let (shape, x) = (freedom as f64 / 2.0, statistic / 2.0);
    if x > 10.0 * shape + 100.0 {
        return 1.0;
    }
    let halves = if freedom % 2 == 1 { PI.sqrt().ln() } else { 0.0 };
    let log_gamma = halves + (1..=freedom).rev().step_by(2).map(|it| (it as f64 / 2.0).ln()).sum::<f64>();
    let (mut log_term, mut sum) = (shape * x.ln() - x - log_gamma, 0.0);
    for index in 1..(2.0 * x) as usize + 200 {
        sum += log_term.exp();
        log_term += (x / (shape + index as f64)).ln();
    }
    sum
}
