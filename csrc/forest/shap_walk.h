/* A depth-first walk of a tree that knows, at each node, what the path says of its last variable.
 */
#ifndef RF_SHAP_WALK_H
#define RF_SHAP_WALK_H

#include "support/arena.h"
#include "tree/tree.h"

/* The edge into a node. The root's has no variable, and shares of 1. */
typedef struct {
    int32_t node, variable;
    int32_t earlier;     /* the depth of the path's last edge on this variable, or else 0 */
    int32_t n_variables; /* the distinct ones on the path */
    bool left;
    double share;          /* of the two daughters' cases */
    double variable_share; /* the product of the path's shares on this variable */
    double path_share;     /* the product of them all */
} Edge;

/* Every node but the root is entered and, after all that is under it, left. */
typedef struct {
    Tree tree;
    Edge *path;      /* by depth */
    int32_t *latest; /* by variable: what `earlier` would be. A whole walk leaves zeros */
    int32_t depth;
    bool leaving;
} Walk;

static inline void walk_create(Walk *walk, const RfQuery *query, Arena *arena) {
    walk->path = NEW(arena, Edge, most_nodes(query->forest) / 2 + 1);
    walk->latest = NEW(arena, int32_t, query->x.n_columns);
}

static inline void walk_start(Walk *walk, Tree tree) {
    walk->tree = tree;
    walk->path[0] = (Edge){.share = 1, .variable_share = 1, .path_share = 1};
    walk->depth = 0;
    walk->leaving = false;
}

static inline RfNode walk_node(const Walk *walk) {
    return walk->tree.nodes[walk->path[walk->depth].node];
}

static inline void walk_down(Walk *walk, bool left) {
    const Edge *above = walk->path + walk->depth;
    RfNode split = walk_node(walk);
    const RfCover *covers = walk->tree.covers + split.next;
    double both = (double)covers[0].size + covers[1].size;
    double share = both > 0 ? covers[!left].size / both : 0.5;
    int32_t earlier = walk->latest[split.variable];
    walk->latest[split.variable] = ++walk->depth;
    walk->path[walk->depth] = (Edge){.node = split.next + !left,
                                     .variable = split.variable,
                                     .earlier = earlier,
                                     .n_variables = above->n_variables + (earlier == 0),
                                     .left = left,
                                     .share = share,
                                     .variable_share = share * walk->path[earlier].variable_share,
                                     .path_share = share * above->path_share};
    walk->leaving = false;
}

/* Enters or leaves the next node; false once the walk is back at the root. */
static inline bool walk_on(Walk *walk) {
    if (walk->leaving) {
        Edge edge = walk->path[walk->depth--];
        walk->latest[edge.variable] = edge.earlier;
        if (edge.left) walk_down(walk, false);
    } else if (walk_node(walk).variable == LEAF) {
        walk->leaving = true;
    } else {
        walk_down(walk, true);
    }
    return walk->depth > 0;
}

#endif
