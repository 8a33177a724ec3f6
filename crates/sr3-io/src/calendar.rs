//! Between dates and counts of days or seconds.

pub(crate) const SECOND: i128 = 1_000_000_000;
pub(crate) const DAY: i128 = 86_400 * SECOND;

/// So many nanoseconds as `hh:mm:ss`, with a fraction if there is one. The hours may pass 24.
pub(crate) fn clock(nanoseconds: i128) -> String {
    let sign = if nanoseconds < 0 { "-" } else { "" };
    let seconds = nanoseconds.abs() / SECOND;
    let fraction = nanoseconds.abs() % SECOND;
    let fraction = format!(".{fraction:09}");
    let fraction = fraction.trim_end_matches("000").trim_end_matches('.');
    format!("{sign}{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

/// A date, and a time of day in nanoseconds, which is left out at midnight.
pub(crate) fn moment(year: i128, month: i128, day: i128, time: i128) -> String {
    let date = format!("{year:04}-{month:02}-{day:02}");
    if time == 0 { date } else { format!("{date} {}", clock(time)) }
}

/// To the start of 1970. Years are counted from March, so that a leap day is the last.
const DAYS_FROM_MARCH_OF_YEAR_0: i64 = 719_468;

pub(crate) fn days_since_1970(year: i64, month: i64, day: i64) -> i64 {
    let year = year - i64::from(month <= 2);
    let before_month = (153 * ((month + 9) % 12) + 2) / 5;
    365 * year + year / 4 - year / 100 + year / 400 + before_month + day
        - 1
        - DAYS_FROM_MARCH_OF_YEAR_0
}

/// The moment so many nanoseconds after the start of 1970.
pub fn since_1970(nanoseconds: i128) -> String {
    const DAYS_IN_400_YEARS: i128 = 146_097;
    let days = nanoseconds.div_euclid(DAY) + i128::from(DAYS_FROM_MARCH_OF_YEAR_0);
    let cycle = days.div_euclid(DAYS_IN_400_YEARS);
    let day = days.rem_euclid(DAYS_IN_400_YEARS);
    let year = (day - day / 1460 + day / 36_524 - day / 146_096) / 365;
    let day = day - (365 * year + year / 4 - year / 100);
    // Any five months from March or from August have 153 days.
    let month = (5 * day + 2) / 153;
    let day = day - (153 * month + 2) / 5 + 1;
    let year = 400 * cycle + year + i128::from(month >= 10);
    moment(year, (month + 2) % 12 + 1, day, nanoseconds.rem_euclid(DAY))
}
