/* `taxicab plan`. It puts its flags through the code behind POST /v1/plan, so the two agree. */
#include <inttypes.h>
#include <math.h>

#include "api/json/write.h"
#include "api/names.h"
#include "api/schema/settings_json.h"
#include "server/cli/commands.h"

typedef struct {
    double epsilon, delta;
    uint64_t k, points;
    unsigned metric, projection, scope, bound, estimator;
    bool has_epsilon, has_k, has_points, has_projection, has_scope, has_bound, has_estimator, json;
} plan_flags;

static void put_request(tc_buffer *out, const plan_flags *given) {
    tc_put_object(out, NULL);
    if (given->has_epsilon) {
        tc_put_double(out, "epsilon", given->epsilon);
    } else {
        tc_put_unsigned(out, "k", given->k);
    }
    if (given->has_points) {
        tc_put_unsigned(out, "points", given->points);
    }
    if (given->has_scope) {
        tc_put_string(out, "scope", tc_scope_names[given->scope]);
    }
    tc_put_double(out, "delta", given->delta);
    tc_put_string(out, "metric", tc_metric_names[given->metric]);
    if (given->has_projection) {
        tc_put_string(out, "projection", tc_projection_names[given->projection]);
    }
    if (given->has_bound) {
        tc_put_string(out, "bound", tc_bound_names[given->bound]);
    }
    if (given->has_estimator) {
        tc_put_string(out, "estimator", tc_estimator_names[given->estimator]);
    }
    tc_put_object_end(out);
}

static bool make_plan(const plan_flags *given, tc_plan *plan, tc_status *status) {
    tc_buffer request = {0};
    tc_arena arena = {0};
    put_request(&request, given);
    const tc_json *object =
        request.failed ? NULL : tc_json_parse(request.bytes, request.size, &arena, status);
    bool ok =
        request.failed ? tc_fail_memory(status) : object && tc_read_plan(object, plan, status);
    tc_arena_free(&arena);
    tc_buffer_free(&request);
    return ok;
}

static void put_guarantee(tc_buffer *out, const tc_accuracy *accuracy) {
    if (!isfinite(accuracy->epsilon)) {
        tc_buffer_append_text(out, "This bound promises nothing for so short a sketch.\n");
        return;
    }
    if (accuracy->scope == TC_SCOPE_PAIR) {
        tc_buffer_append_text(out, "The estimate of one distance is");
    } else {
        tc_buffer_printf(out, "The estimates of all distances %s %" PRIu64 " points are",
                         accuracy->scope == TC_SCOPE_QUERY ? "from one query to" : "among",
                         accuracy->points);
    }
    tc_buffer_printf(out, " within %.4g%% of the truth,\nexcept with probability %g.\n",
                     100 * accuracy->epsilon, accuracy->delta);
}

static void put_table(tc_buffer *out, const tc_plan *plan) {
    const tc_accuracy *accuracy = &plan->accuracy;
    tc_buffer_printf(out,
                     "k                %" PRIu32 "\nepsilon          %.4g\ndelta            %g\n"
                     "scope            %s\nbound            %s\n",
                     plan->k, accuracy->epsilon, accuracy->delta, tc_scope_names[accuracy->scope],
                     tc_bound_names[accuracy->bound]);
    if (plan->estimation.metric != TC_METRIC_L1) {
        tc_buffer_printf(out, "metric           %s\nprojection       %s\n",
                         tc_metric_names[plan->estimation.metric],
                         tc_projection_names[plan->estimation.projection]);
    }
    tc_buffer_printf(out, "estimator        %s\nbytes per point  %zu\n\n",
                     tc_estimator_names[plan->estimation.estimator], plan->k * sizeof(float));
    put_guarantee(out, accuracy);
    if (plan->estimation.estimator == TC_ESTIMATOR_MLE) {
        tc_buffer_append_text(out, "For the MLE, that probability is an approximation.\n");
    }
    if (plan->estimation.projection == TC_PROJECTION_SPARSE) {
        tc_buffer_append_text(out, "For the sparse projection, that probability is a bound.\n");
    }
}

int tc_command_plan(int argc, char **argv) {
    plan_flags given = {.delta = 0.05};
    const tc_flag flags[] = {
        {"epsilon", "E", "the relative error to allow, between 0 and 1", .number = &given.epsilon,
         .given = &given.has_epsilon},
        {"k", "K", "or a sketch length, to find its epsilon", .count = &given.k,
         .given = &given.has_k},
        {"delta", "D", "the probability of a larger error", .number = &given.delta},
        {"points", "N", "how many points there will be", .count = &given.points,
         .given = &given.has_points},
        {"scope", "SCOPE", "the distances to cover, by default all_pairs with --points, else pair",
         .choice = &given.scope, .choices = tc_scope_names, .given = &given.has_scope},
        {"metric", "METRIC", "the distance", .choice = &given.metric, .choices = tc_metric_names},
        {"projection", "NAME", "by default cauchy for l1, else normal", .choice = &given.projection,
         .choices = tc_projection_names, .given = &given.has_projection},
        {"bound", "BOUND", "of the tails, by default exact, or lemma for the sparse projection",
         .choice = &given.bound, .choices = tc_bound_names, .given = &given.has_bound},
        {"estimator", "NAME", "of the distance, by default gm for l1, else mean",
         .choice = &given.estimator, .choices = tc_estimator_names, .given = &given.has_estimator},
        {"json", NULL, "print what POST /v1/plan would answer", .on = &given.json},
    };
    tc_command_line line = {
        .command = "plan",
        .about = "Finds the sketch length k that an accuracy needs. It uses no server.",
    };
    TC_FLAGS_ADD(&line, flags);
    int exit_code = TC_EXIT_DONE;
    if (!tc_flags_parse(&line, argc, argv, &exit_code)) {
        return exit_code;
    }
    if (given.has_epsilon == given.has_k) {
        return tc_command_misused(&line, "give either --epsilon or --k");
    }
    tc_plan plan;
    tc_status status;
    if (!make_plan(&given, &plan, &status)) {
        return tc_command_misused(&line, "%s", status.message);
    }
    tc_buffer out = {0};
    if (given.json) {
        tc_put_plan(&out, &plan);
        tc_buffer_append_text(&out, "\n");
    } else {
        put_table(&out, &plan);
    }
    if (out.failed) {
        (void)tc_fail_memory(&status);
        exit_code = tc_command_failed(&line, &status);
    } else {
        fputs(out.bytes, stdout);
    }
    tc_buffer_free(&out);
    return exit_code;
}
