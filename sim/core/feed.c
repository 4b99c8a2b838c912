#include "sim/core/feed.h"

#include "sim/core/sim.h"

#include <stdlib.h>

static void release(void *self)
{
    Feed *feed = self;
    feed_flush(feed);
    list_free(&feed->waiting);
    picture_free(&feed->current);
}

Feed *feed_add(Sim *sim)
{
    sim->video = sim_allocate(sim, sizeof *sim->video);
    sim_on_free(sim, release, sim->video);
    return sim->video;
}

void feed_push(Feed *feed, Picture *picture)
{
    list_add(&feed->waiting, duplicate(picture, sizeof *picture));
    *picture = (Picture){0};
}

void feed_flush(Feed *feed)
{
    for (size_t i = 0; i < feed->waiting.count; i++) {
        picture_free(feed->waiting.items[i]);
        free(feed->waiting.items[i]);
    }
    feed->waiting.count = 0;
    feed->loop = feed->current_loops = false;
}

bool feed_advance(Feed *feed)
{
    if (feed->waiting.count == 0 && feed->refill)
        feed->refill(feed->supplier);
    if (feed->waiting.count == 0)
        return false;
    Picture *next = feed->waiting.items[0];
    list_remove(&feed->waiting, next);
    if (feed->current_loops)
        feed_push(feed, &feed->current);
    picture_free(&feed->current);
    feed->current = *next;
    feed->current_loops = feed->loop;
    feed->taken++;
    free(next);
    return true;
}
