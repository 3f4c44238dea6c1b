"""The memory guard, on made-up control groups."""

import pytest

from ugrm_pygsp._utils import memory

V2 = ("0::/slurm/job/step", "", "memory.max", "memory.current", "inactive_file", "max")
V1 = (
    "5:cpu:/x\n4:memory:/slurm/job/step",
    "memory",
    "memory.limit_in_bytes",
    "memory.usage_in_bytes",
    "total_inactive_file",
    2**63 - 4096,
)


@pytest.mark.parametrize("limited", ["slurm/job", "slurm/job/step", ""])
@pytest.mark.parametrize("version", [V1, V2], ids=["v1", "v2"])
def test_the_tightest_enclosing_group_counts(version, limited, tmp_path, monkeypatch):
    lines, mount, limit, use, cache, unlimited = version
    for group in ("", "slurm", "slurm/job", "slurm/job/step"):
        (folder := tmp_path / mount / group).mkdir(parents=True, exist_ok=True)
        (folder / limit).write_text(f"{900 if group == limited else unlimited}\n")
        (folder / use).write_text("700\n")
        (folder / "memory.stat").write_text(f"anon 650\n{cache} 50\n")
    (tmp_path / "cgroup").write_text(lines)
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_CGROUP_ROOT", tmp_path)
    assert memory.available_memory() == 900 - 700 + 50
