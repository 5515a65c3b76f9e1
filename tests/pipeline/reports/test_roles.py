from pipeline.reports.roles import instances_of, solvers_of


def names(runs):
    instances = instances_of(runs)
    return [own.name for own in instances], [own.name for own in solvers_of(runs, instances)]


def test_the_problem_and_the_accuracy_make_an_instance_and_the_seed_a_repeat(job):
    runs = [
        job(f"problem.n={n} tol={tol} seed={seed} krylov=cg stop={stop}")
        for n, tol in ((1, 0.1), (1, 0.2), (2, 0.1))
        for seed in (0, 1)
        for stop in "ab"
    ]
    assert names(runs) == (["n=1 tol=0.1", "n=1 tol=0.2", "n=2 tol=0.1"], ["stop=a", "stop=b"])


def test_an_option_that_follows_the_instance_makes_no_new_solver(job):
    runs = [job(f"problem.n={n} stop=a") for n in (1, 2)] + [job(f"problem.n={n} stop=b stop.eps={n}") for n in (1, 2)]
    assert names(runs)[1] == ["stop=a", "stop=b"]
    assert solvers_of(runs, instances_of(runs))[1].adapted == {"stop.eps": [1, 2]}


def test_an_option_that_varies_on_one_instance_does(job):
    runs = [job("stop=a"), job("stop=b stop.eps=1"), job("stop=b stop.eps=2"), job("stop=b stop.eps=2.0")]
    assert names(runs) == (["toy"], ["stop=a", "stop=b stop.eps=1", "stop=b stop.eps=2"])


def test_different_choices_are_never_one_solver(job):
    assert names([job("problem.n=1 krylov=cg"), job("problem.n=2 krylov=gmres")])[1] == ["krylov=cg", "krylov=gmres"]


def test_defaults_that_follow_the_problem_make_no_new_solver(job):
    runs = [
        job(f"problem={problem} {words}", defaults={"precond": precond})
        for problem, precond in (("pde", "schur"), ("tomo", "block"))
        for words in ("", "precond=none")
    ]
    assert names(runs) == (["pde", "tomo"], ["default settings", "precond=none"])


def test_outside_a_sweep_what_ran_counts_and_not_what_was_typed(job):
    runs = [
        job("stop=a", sweep=None, defaults={"stop.tol": 1}),
        job("", sweep=None, defaults={"stop": "a", "stop.tol": 1}),
        job("stop=a", sweep=None, defaults={"stop.tol": 2}),
    ]
    solvers = solvers_of(runs, instances_of(runs))
    assert [(own.name, len(own.runs)) for own in solvers] == [("stop.tol=1", 2), ("stop.tol=2", 1)]


def test_a_search_names_every_option_that_it_tried(job):
    runs = [job("stop.eps=0.5 stop.itstart=3"), job("stop.eps=0.25 stop.itstart=9")]
    assert names(runs)[1] == ["stop.eps=0.5 stop.itstart=3", "stop.eps=0.25 stop.itstart=9"]


def test_long_names_keep_only_what_tells_them_apart(job):
    rest = "system=normal precond=ichol stop=natural stop.guard=false"
    runs = [job("krylov=direct"), job(f"krylov=cg {rest} stop.scale=1"), job(f"krylov=cg {rest} stop.scale=2")]
    assert names(runs)[1] == ["krylov=direct", "krylov=cg stop.scale=1", "krylov=cg stop.scale=2"]
    assert solvers_of(runs, instances_of(runs))[1].in_full == f"krylov=cg {rest} stop.scale=1"


def test_names_stay_apart(job):
    runs = [job(f"problem.path=/data/{folder}/model.mps stop.eps={eps}") for folder in "ab" for eps in (1.0, 1 + 1e-9)]
    assert names(runs) == (["a/model.mps", "b/model.mps"], ["stop.eps=1", "stop.eps=1 (2)"])
