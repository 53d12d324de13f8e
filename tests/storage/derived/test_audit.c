#include "core/util/clock.h"
#include "storage/derived/audit.h"
#include "support/suite.h"

static const tc_cell_demand DEMAND = {3, 1024, 0.99, false};

/* Asks that often, and charges `cost` for each audit. Returns how many there were. */
static size_t offer(tc_audit *audit, tc_audit_budget *budget, size_t queries, double cost) {
    size_t audited = 0;
    for (size_t i = 0; i < queries; i++) {
        if (tc_audit_consult(audit, budget, &DEMAND, &(tc_effort){0})) {
            tc_audit_charge(budget, cost);
            audited++;
        }
    }
    return audited;
}

START_TEST(it_takes_a_small_share_of_the_queries_and_of_the_time) {
    tc_audit audit = {0};
    tc_audit_budget budget = {PTHREAD_MUTEX_INITIALIZER, .topped_up_at = tc_clock_seconds() - 1000};
    tc_audit_init(&audit);
    ck_assert_uint_eq(offer(&audit, &budget, 1, 0), 1);
    ck_assert_double_eq_tol((double)offer(&audit, &budget, 16000, 0), 1000, 150);

    /* A slow machine only earns more, so neither of these is a race. */
    double start = tc_clock_seconds(), spent = 1e-4 * (double)offer(&audit, &budget, 1000000, 1e-4);
    ck_assert_double_le(spent, 0.021 + 0.05 * (tc_clock_seconds() - start));

    audit.kinds[0] = (tc_query_kind){DEMAND, .unsure = true};
    spent += 1e-4 * (double)offer(&audit, &budget, 1000000, 1e-4);
    ck_assert_double_ge(spent, 0.5);
    ck_assert_double_le(spent, 0.521 + 0.05 * (tc_clock_seconds() - start));
    tc_audit_free(&audit);
}
END_TEST

START_TEST(a_shortfall_is_reported_and_raises_only_its_own_kind) {
    tc_audit audit = {0};
    tc_audit_budget budget = {.lock = PTHREAD_MUTEX_INITIALIZER};
    tc_status status;
    tc_audit_init(&audit);
    tc_effort calibrated = {1000, {1, 1}}, own = calibrated, other = calibrated;
    tc_trace_result half = {{2, {{.rows = 0}, {.rows = 5000}}}, 0.5};
    for (int i = 0; i < 4; i++) {
        ck_assert_ok(tc_audit_record(&audit, &DEMAND, &half, &calibrated, 0, &status), status);
    }
    double recall;
    ck_assert_uint_eq(tc_audit_report(&audit, &recall), 4);
    ck_assert_double_eq(recall, 0.5);
    tc_audit_consult(&audit, &budget, &DEMAND, &own);
    tc_audit_consult(&audit, &budget, &(tc_cell_demand){3, 1024, 0.99, true}, &other);
    ck_assert(own.rows > 5000 && other.rows == 1000);
    tc_audit_free(&audit);
}
END_TEST

START_TEST(a_query_that_is_left_waiting_does_not_end_the_audit) {
    tc_audit audit = {0};
    tc_audit_budget budget = {PTHREAD_MUTEX_INITIALIZER, .topped_up_at = tc_clock_seconds() - 1000};
    tc_audit_init(&audit);
    tc_audit_add(&audit, &DEMAND,
                 &(tc_traced_query){&(float){0}, &(uint64_t){1}, 1, .distances = &(double){0}}, 1);
    audit.sampled_at = tc_clock_seconds() + 1000;
    ck_assert_uint_eq(offer(&audit, &budget, 1000, 0), 0);
    audit.sampled_at = tc_clock_seconds() - 2;
    ck_assert_uint_ge(offer(&audit, &budget, 1000, 0), 1);
    tc_audit_free(&audit);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_test(tests, a_query_that_is_left_waiting_does_not_end_the_audit);
    tcase_add_test(tests, it_takes_a_small_share_of_the_queries_and_of_the_time);
    tcase_add_test(tests, a_shortfall_is_reported_and_raises_only_its_own_kind);
}
