---
- name: Install, configure or upgrade the mesh
  hosts: cbtc
  become: true
  gather_facts: false
  tasks:
    - name: Deploy cbtc
      ansible.builtin.import_role:
        name: cbtc
        tasks_from: main
