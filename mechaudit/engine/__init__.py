"""The engine: from a `Task` to a `Report`. It knows no mechanism, and a property only as a `Judge`.

A rule is run again and again on preferences that answer its questions in every possible way. Those
runs form a tree of executions, and a proof covers that tree. Read the rows from the top:

    the path     task          what is audited, and what a property must provide (with encoding)
                 audit         the way in: which search runs
                 search        samples, or a sweep over the parts of a proof
                 verdict       findings to a report, with its scope; the only source of `proved`
                 confirmation  a proof, tested against the real rule
    the tree     orders        what is known of one agent's list; packing: of all, in one integer
                 explorer      lists the executions; diagrams shares their finished subtrees
                 parts         one piece of a proof; scheduling runs them, here or on a pool
                 recording     writes the executions down, for a certificate
    all lies     profile_search, pair_walk   true against false answers, on every profile
                 joint_search                the same for a coalition
                 table, table_cost           every outcome at once, for a plain function
                 symmetry/                   one case for all its renamings
    one profile  trials        one run, or the whole lottery; gain and sampled_gain: does a lie pay?
                 lie_search    tries the misreports; shrink makes a counterexample plainer
                 per_agent     `--all`: who can gain on one instance
                 clearing      who cannot, if a tested condition holds

`tuning` holds the constants that trade time against memory. None of them can change a proof.
"""
