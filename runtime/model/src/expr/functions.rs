//! What expressions can call, beyond Rhai's standard library.

use jiff::Timestamp;
use rhai::{Dynamic, Engine, EvalAltResult};

use super::rhai_bridge::from_dynamic;
use crate::{Color, Value, format, quote};

type Outcome<T> = Result<T, Box<EvalAltResult>>;

pub(super) fn register(engine: &mut Engine) {
    engine.register_type_with_name::<Timestamp>("time");
    register_arithmetic(engine);
    register_booleans_as_numbers(engine);

    // Rhai's own would hold up whichever thread draws the display.
    engine.register_fn("sleep", |_: i64| -> Outcome<()> { Err("sleep is not available".into()) });
    engine.register_fn("sleep", |_: f64| -> Outcome<()> { Err("sleep is not available".into()) });

    engine.register_fn("is_on", is_on);
    engine.register_fn("number", number);
    engine.register_fn(
        "iif",
        |condition: Dynamic, yes: Dynamic, no: Dynamic| -> Outcome<Dynamic> {
            Ok(if is_on(condition)? { yes } else { no })
        },
    );
    engine.register_fn("format", |input: Dynamic, mask: &str| -> Outcome<String> {
        Ok(format::value(&value(input)?, mask))
    });
    engine.register_fn("bit", |input: Dynamic, index: i64| -> Outcome<bool> {
        let whole = value(input)?.as_integer().ok_or("bit needs a whole number")?;
        if (0..64).contains(&index) {
            Ok(whole >> index & 1 == 1)
        } else {
            Err("a bit is from 0 to 63".into())
        }
    });
    engine.register_fn("rgb", |red: Dynamic, green: Dynamic, blue: Dynamic| -> Outcome<String> {
        Ok(Color([channel(red)?, channel(green)?, channel(blue)?, 255]).to_string())
    });
}

fn value(input: Dynamic) -> Outcome<Value> {
    Ok(from_dynamic(input)?.ok_or("there is no value")?)
}

fn is_on(input: Dynamic) -> Outcome<bool> {
    Ok(from_dynamic(input)?.is_some_and(|value| value.is_on()))
}

fn number(input: Dynamic) -> Outcome<f64> {
    let value = value(input)?;
    let number = value.convert(crate::TagType::Float).ok().and_then(|number| number.as_number());
    Ok(number.ok_or_else(|| format!("{} is not a number", quote(&value.to_string())))?)
}

fn channel(input: Dynamic) -> Outcome<u8> {
    Ok(number(input)?.round() as u8)
}

fn divide(dividend: f64, divisor: f64) -> Outcome<f64> {
    if divisor == 0.0 { Err("division by zero".into()) } else { Ok(dividend / divisor) }
}

/// Division is never truncated, and dividing by zero is a fault, not infinity.
fn register_arithmetic(engine: &mut Engine) {
    engine.register_fn("/", |a: i64, b: i64| -> Outcome<Dynamic> {
        match (a.checked_rem(b), a.checked_div(b)) {
            (Some(0), Some(exact)) => Ok(exact.into()),
            _ => divide(a as f64, b as f64).map(Dynamic::from),
        }
    });
    engine.register_fn("/", |a: i64, b: f64| divide(a as f64, b));
    engine.register_fn("/", |a: f64, b: i64| divide(a, b as f64));
    engine.register_fn("/", divide);
    engine.register_fn("**", |base: i64, power: i64| -> Dynamic {
        let exact = u32::try_from(power).ok().and_then(|power| base.checked_pow(power));
        exact.map_or_else(|| (base as f64).powf(power as f64).into(), Dynamic::from)
    });
    engine.register_fn("**", |base: i64, power: f64| (base as f64).powf(power));
}

/// `{/running} == 1` must not be quietly false, as it is in plain Rhai.
fn register_booleans_as_numbers(engine: &mut Engine) {
    macro_rules! mixed {
        ($($operator:tt)+) => {$(
            engine.register_fn(stringify!($operator), |a: bool, b: f64| f64::from(a) $operator b);
            engine.register_fn(stringify!($operator), |a: f64, b: bool| a $operator f64::from(b));
        )+};
    }
    macro_rules! compared {
        ($($operator:tt)+) => {$(
            engine.register_fn(stringify!($operator), |a: bool, b: i64| i64::from(a) $operator b);
            engine.register_fn(stringify!($operator), |a: i64, b: bool| a $operator i64::from(b));
        )+};
    }
    mixed!(== != < <= > >= + - *);
    compared!(== != < <= > >=);
    for (name, operator) in [
        ("+", i64::saturating_add as fn(i64, i64) -> i64),
        ("-", i64::saturating_sub),
        ("*", i64::saturating_mul),
    ] {
        engine.register_fn(name, move |a: bool, b: i64| operator(a.into(), b));
        engine.register_fn(name, move |a: i64, b: bool| operator(a, b.into()));
        engine.register_fn(name, move |a: bool, b: bool| operator(a.into(), b.into()));
    }
    engine.register_fn("!", |a: i64| a == 0);
    engine.register_fn("!", |a: f64| a == 0.0);
}
