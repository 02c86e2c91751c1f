/* A course played forward among walkers. Its twin is onboard/people/courses_twin.py. */
#include <math.h>

#include "kernels.h"

#define STEP 0.15
#define STEPS 24
#define TURN_GAIN 3.0
#define ON_THE_SPOT 0.8
#define BERTH 0.35
#define FADING 0.97
#define PUSHING 8.0
#define SHARP 4.0
#define GATE_ROOM 0.06
#define GATE_DELAY 0.4
#define WALL_ROOM 0.08

static double within(double value, double limit) {
    return value > limit ? limit : value < -limit ? -limit : value;
}

static double allowed(const ob_courses *t, int32_t walkers, double time, double x, double y,
                      double c, double s) {
    double gap = 1000, reach = t->reach + GATE_ROOM, lag = t->accel * GATE_DELAY;
    for (const double *w = t->walkers; w < t->walkers + 5 * walkers; w += 5) {
        double dx = w[0] + w[2] * time - x, dy = w[1] + w[3] * time - y;
        double ahead = dx * c + dy * s, aside = dy * c - dx * s;
        if (ahead > 0 && -reach < aside && aside < reach)
            gap = fmin(gap, ahead - sqrt(reach * reach - aside * aside));
    }
    return gap > 0 ? sqrt(lag * lag + 2 * t->accel * gap) - lag : 0;
}

static int is_barred(const ob_courses *t, int32_t points, double x, double y, double vx,
                     double vy) {
    double room = t->radius + WALL_ROOM;
    for (int32_t i = 0; i < 2 * points; i += 2) {
        double dx = t->points[i] - x, dy = t->points[i + 1] - y;
        if (dx * dx + dy * dy < room * room && dx * vx + dy * vy > 0) return 1;
    }
    return 0;
}

int32_t ob_play(ob_courses *t, int32_t walkers, int32_t points, double heading, double pace,
                double most) {
    if (walkers < 0 || walkers > t->most_walkers || points < 0 || points > t->most_points)
        return OB_BAD_TABLES;
    double x = 0, y = 0, theta = 0, risk = 0, driven = 0;
    double speed = t->motion[0], turn = t->motion[1], weight = 1;
    for (int32_t step = 1; step <= STEPS; step++) {
        double off = (heading - theta) / ON_THE_SPOT, time = step * STEP;
        double wanted = -1 < off && off < 1 && driven < most ? pace * (1 - off * off) : 0;
        speed += within(wanted - speed, t->accel * STEP);
        wanted = within(TURN_GAIN * (heading - theta), t->max_turn);
        turn += within(wanted - turn, t->turn_accel * STEP);
        theta += turn * STEP;
        double c = cos(theta), s = sin(theta), way = speed > 0 ? 1 : -1;
        if (speed != 0) speed = within(speed, allowed(t, walkers, time, x, y, way * c, way * s));
        double vx = speed * c, vy = speed * s;
        if (speed != 0 && is_barred(t, points, x + vx * STEP, y + vy * STEP, vx, vy))
            speed = vx = vy = 0;
        x += vx * STEP, y += vy * STEP, driven += fabs(speed) * STEP;
        for (const double *w = t->walkers; w < t->walkers + 5 * walkers; w += 5) {
            double dx = w[0] + w[2] * time - x, dy = w[1] + w[3] * time - y;
            double apart = sqrt(dx * dx + dy * dy), berth = BERTH + w[4] * time;
            double depth = 1 - (apart - t->reach) / berth;
            if (depth > 0) {
                double closing = fmax(0, (dx * vx + dy * vy) / (apart + 1e-9));
                risk += weight * depth * depth * (1 + SHARP * depth * depth) *
                        (1 + PUSHING * closing);
            }
        }
        weight *= FADING;
    }
    t->outcome[0] = risk, t->outcome[1] = x, t->outcome[2] = y;
    return 0;
}
