//! Dates and times of day, however they are written.

use sr3_io::{Error, Table, Times};

fn times(cells: &[&str]) -> Result<Times, Error> {
    let text = cells.iter().fold("when;y\n".to_string(), |text, cell| text + cell + ";1\n");
    Table::parse("t", text.as_bytes())?.times(0)
}

#[test]
fn the_time_between_two_dates_is_that_of_the_calendar() {
    for (cells, unit, expected) in [
        (["1970-01-01", "2000-03-01"], "day", 11_017.0),
        (["1900-02-28", "1900-03-01"], "day", 1.0),
        (["2024Q1", "2024Q3"], "day", 182.0),
        (["2023-12", "2024-03"], "day", 91.0),
        (["2020-W53", "2021-W01"], "day", 7.0),
        (["2024-03-31T01:59:00+01:00", "2024-03-31T03:00:00+0200"], "second", 60.0),
        (["2024-01-01 23:00:00Z", "2024-01-01 19:00:00.5-05:00"], "second", 3600.5),
    ] {
        let Times { values, unit: found } = times(&cells).unwrap();
        assert_eq!((values[1] - values[0], found), (expected, Some(unit)), "{cells:?}");
    }
    let months = ["1/11/2023", "1/12/2023", "1/1/2024", "1/2/2024"];
    assert!(times(&months).unwrap().values.windows(2).all(|pair| pair[1] - pair[0] >= 30.0));
}

fn order(cells: &[&str]) -> Result<Vec<usize>, Error> {
    let times = times(cells)?.values;
    let mut order = Vec::from_iter(0..times.len());
    order.sort_by(|&i, &j| times[i].total_cmp(&times[j]));
    Ok(order)
}

#[test]
fn dates_are_ordered_however_they_are_written() {
    for cells in [
        ["2024-02-01", "2023-12-31", "2024-01-15"],
        ["2024-01-01T10:00:00Z", "2024-01-01T09:00:00Z", "2024-01-01T09:00:00.5Z"],
        ["1/2/2024", "31/12/2023", "15/1/2024"],
        ["2/1/01", "12/31/99", "1/15/00"],
        ["1 Feb 2024", "2 Dec 2023", "3 Jan 2024"],
        ["2024Q2", "2023Q4", "2024Q1"],
        ["Mar 2024", "Dec 2023", "Jan 2024"],
        ["1:30 PM", "12:10 AM", "9:00 AM"],
    ] {
        assert_eq!(order(&cells).ok(), Some(vec![1, 2, 0]), "{cells:?}");
    }
}

#[test]
fn a_date_that_can_be_read_in_two_ways_follows_the_rows_or_is_refused() {
    assert_eq!(order(&["3/1/2024", "1/2/2024", "2/2/2024"]).ok(), Some(vec![0, 1, 2]));
    assert!(order(&["3/1/2024", "1/2/2024", "2/1/2024", "1/1/2024"]).is_err());
    assert!(order(&["2024-01-01", "soon", "2024-01-03"]).is_err());
}
