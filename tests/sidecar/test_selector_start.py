import adaptive_runtime as ar
from adaptive_runtime import studies


def test_the_sidecar_starts_from_a_selector(launch, tmp_path):
    runs = [
        ar.Run(f"p{size}", name, 1, cost, features={"size": size})
        for size in (1, 3, 9, 27, 81)
        for name, cost in {"dense": size**2, "sparse": 10 * size}.items()
    ]
    studies.train_selector(runs, method="regression").save(tmp_path / "file")
    api = launch("--selector", tmp_path / "file")

    choices = [
        api.post("ask", variants=["dense", "sparse"], problem=f"new-{size}", features={"size": size})
        for size in (1, 2, 50, 500)
    ]

    assert [choice["variant"] for choice in choices] == ["dense", "dense", "sparse", "sparse"]
