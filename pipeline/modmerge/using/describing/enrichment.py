"""Tests each value in each community: the one-sided hypergeometric test, with Bonferroni's correction."""

from duckdb import DuckDBPyConnection

MOST_P = 0.01
# In a large graph the slightest difference is significant. So the odds of the value must also be this many times as
# high within the community as outside it.
LEAST_ODDS = 1.5
# Each term of the tail is then less than the one before it by that factor, so these leave an error below 1e-17.
_TERMS = 100


def start_counts(db: DuckDBPyConnection) -> None:
    """`counts` has the members that hold a value, and `totals` those that could."""
    db.execute("""
        CREATE TABLE counts (attribute VARCHAR, community BIGINT, value VARCHAR, count BIGINT);
        CREATE TABLE totals (attribute VARCHAR, community BIGINT, members BIGINT)
    """)


def define_findings(db: DuckDBPyConnection) -> None:
    """A test is made for each community of two or more, and each value that two or more hold. All of them count."""
    db.execute(f"""
        CREATE TABLE holders AS
        SELECT attribute, value, sum(count)::DOUBLE AS holders FROM counts GROUP BY ALL HAVING holders > 1;
        CREATE TABLE columns AS
        SELECT attribute, sum(members)::DOUBLE AS everyone, count(*) FILTER (members > 1) AS communities
        FROM totals GROUP BY attribute;
        CREATE OR REPLACE MACRO log_choose(n, k) AS lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1);
        CREATE TABLE findings AS
        WITH tables AS (
            SELECT *, members - count AS others_inside, holders - count AS holders_outside,
                everyone - members - holders + count AS others_outside,
                (SELECT ln(greatest(sum(communities), 1)) FROM holders JOIN columns USING (attribute)) AS log_tests
            FROM counts JOIN holders USING (attribute, value) JOIN totals USING (attribute, community)
            JOIN columns USING (attribute)
            WHERE count > 1 AND count * others_outside > {LEAST_ODDS} * others_inside * holders_outside
        ), first_terms AS (
            SELECT *, log_tests + log_choose(holders, count) + log_choose(everyone - holders, others_inside)
                - log_choose(everyone, members) AS log_first
            FROM tables WHERE log_first < ln({MOST_P})
        ), tested AS (
            SELECT *, log_first + ln(list_reduce(
                range(least(others_inside, holders_outside, {_TERMS})::BIGINT, 0, -1)::DOUBLE[],
                lambda rest, step: 1 + rest * (others_inside - step + 1) * (holders_outside - step + 1)
                    / ((count + step) * (others_outside + step)),
                1::DOUBLE
            )) AS log_p
            FROM first_terms
        )
        SELECT community, attribute, value, count, count / members AS share,
            (count / members) / (holders / everyone) AS lift, exp(log_p) AS p_value,
            row_number() OVER (PARTITION BY community ORDER BY log_p, attribute, value) AS rank
        FROM tested WHERE log_p < ln({MOST_P});
        DROP TABLE counts; DROP TABLE totals; DROP TABLE holders; DROP TABLE columns
    """)
